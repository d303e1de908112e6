package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;

/** An Ethernet frame with a UDP datagram, whose checksums are computed the plain, slow way. */
record Frame(boolean v6, ByteBuffer bytes) {
  static final int IP = 14;

  static Frame udp(InetSocketAddress from, InetSocketAddress to, String payload) {
    boolean v6 = to.getAddress() instanceof Inet6Address;
    int udpBytes = 8 + payload.length();
    ByteBuffer bytes = ByteBuffer.allocate(IP + (v6 ? 40 : 20) + udpBytes).position(12);
    if (v6) {
      bytes
          .putChar((char) 0x86dd)
          .putInt(0x60012345)
          .putChar((char) udpBytes)
          .put((byte) 17)
          .put((byte) 3);
    } else {
      bytes.putChar((char) 0x0800).putChar((char) 0x4510).putChar((char) (20 + udpBytes));
      bytes.putInt(0x12344000).put((byte) 3).put((byte) 17).putChar((char) 0);
    }
    bytes.put(from.getAddress().getAddress()).put(to.getAddress().getAddress());
    bytes
        .putChar((char) from.getPort())
        .putChar((char) to.getPort())
        .putChar((char) udpBytes)
        .putChar((char) 0);
    bytes.put(payload.getBytes(ISO_8859_1)).clear();
    Frame frame = new Frame(v6, bytes).editIp(_ -> {});
    int sum = frame.udpSum();
    return frame.withUdpCheck(sum == 0xffff ? sum : ~sum);
  }

  int udp() {
    return IP + (v6 ? 40 : 20);
  }

  int udpCheck() {
    return bytes.getChar(udp() + 6);
  }

  Frame withUdpCheck(int check) {
    return edit(copy -> copy.putChar(udp() + 6, (char) check));
  }

  /** As a sender leaves it for its device to finish. */
  Frame offloaded() {
    return withUdpCheck(pseudoSum());
  }

  Frame edit(Consumer<ByteBuffer> change) {
    Frame copy = padded(0);
    change.accept(copy.bytes);
    return copy;
  }

  /** Edits, and then mends the IPv4 header's checksum. */
  Frame editIp(Consumer<ByteBuffer> change) {
    Frame edited = edit(change);
    if (!v6) {
      edited.bytes.putChar(IP + 10, (char) 0).putChar(IP + 10, (char) ~edited.sum(IP, 20, 0));
    }
    return edited;
  }

  /** With that many more bytes of rubbish, or fewer bytes. */
  Frame padded(int more) {
    byte[] copy = new byte[bytes.limit() + more];
    Arrays.fill(copy, (byte) 0x55);
    bytes.get(0, copy, 0, Math.min(copy.length, bytes.limit()));
    return new Frame(v6, ByteBuffer.wrap(copy));
  }

  boolean checksumsHold() {
    return udpSum() == 0xffff && (v6 || sum(IP, 20, 0) == 0xffff);
  }

  /** Addresses, ports, length, checksum and payload. */
  ByteBuffer fromAddressesOn() {
    int start = IP + (v6 ? 8 : 12);
    return bytes.slice(start, udp() + bytes.getChar(udp() + 4) - start);
  }

  int hopLimit() {
    return Byte.toUnsignedInt(bytes.get(IP + (v6 ? 7 : 8)));
  }

  private int pseudoSum() {
    return sum(IP + (v6 ? 8 : 12), v6 ? 32 : 8, 17 + bytes.getChar(udp() + 4));
  }

  private int udpSum() {
    return sum(udp(), bytes.getChar(udp() + 4), pseudoSum());
  }

  private int sum(int offset, int length, int start) {
    long sum = start;
    for (int i = 0; i < length; i++) {
      sum += (long) Byte.toUnsignedInt(bytes.get(offset + i)) << (i % 2 == 0 ? 8 : 0);
    }
    return (int) ((sum - 1) % 0xffff + 1);
  }
}
