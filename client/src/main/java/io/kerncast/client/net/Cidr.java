package io.kerncast.client.net;

import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.Arrays;

/** An IPv4 or IPv6 network. Host bits are cleared, so equal networks are equal values. */
public record Cidr(InetAddress network, int prefixLength) {
  public Cidr {
    byte[] bytes = network.getAddress();
    if (prefixLength < 0 || prefixLength > bytes.length * 8) {
      throw new IllegalArgumentException(
          "the prefix length must be from 0 to " + bytes.length * 8 + ", not " + prefixLength);
    }
    try {
      network = InetAddress.getByAddress(masked(bytes, prefixLength));
    } catch (UnknownHostException e) {
      throw new AssertionError("an address has 4 or 16 bytes", e);
    }
  }

  /** Reads {@code 10.0.0.0/8} or {@code fd00::/8}. */
  public static Cidr parse(String text) {
    int slash = text.indexOf('/');
    if (slash < 0 || !text.substring(slash + 1).matches("0|[1-9][0-9]{0,2}")) {
      throw new IllegalArgumentException(
          "expected an address and a prefix length, such as 10.0.0.0/8");
    }
    return new Cidr(
        Endpoints.parseAddress(text.substring(0, slash)),
        Integer.parseInt(text.substring(slash + 1)));
  }

  public boolean contains(InetAddress address) {
    return Arrays.equals(masked(address.getAddress(), prefixLength), network.getAddress());
  }

  @Override
  public String toString() {
    return Endpoints.format(network) + "/" + prefixLength;
  }

  private static byte[] masked(byte[] bytes, int prefixLength) {
    for (int i = 0; i < bytes.length; i++) {
      bytes[i] &= (byte) (0xff00 >> Numbers.clamp(prefixLength - i * 8L, 0, 8));
    }
    return bytes;
  }
}
