package io.kerncast.linux;

import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;

/** An Ethernet address, in the low 48 bits. */
public record Mac(long bits) {
  public static final int BYTES = 6;

  static Mac read(ByteBuffer bytes) {
    return new Mac(ByteBuffer.allocate(Long.BYTES).put(2, bytes, 0, BYTES).getLong());
  }

  /** The address of a multicast group's frames (RFC 1112 and RFC 2464). */
  public static Mac ofGroup(InetAddress group) {
    byte[] address = group.getAddress();
    long low = Integer.toUnsignedLong(ByteBuffer.wrap(address).getInt(address.length - 4));
    return new Mac(
        address.length == 4 ? 0x01005e000000L | (low & 0x7fffff) : 0x333300000000L | low);
  }

  public byte[] bytes() {
    return Arrays.copyOfRange(ByteBuffer.allocate(Long.BYTES).putLong(bits).array(), 2, 8);
  }

  @Override
  public String toString() {
    return HexFormat.ofDelimiter(":").formatHex(bytes());
  }
}
