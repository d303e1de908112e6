package io.kerncast.linux;

import java.net.InetAddress;
import java.nio.ByteBuffer;

/** The one's complement sums of RFC 1071. */
public final class InternetChecksum {
  private InternetChecksum() {}

  /** The sum of the buffer's remaining bytes, read in network order, and of {@code start}. */
  public static int sum(ByteBuffer bytes, long start) {
    ByteBuffer words = bytes.slice();
    long sum = start;
    while (words.remaining() >= Integer.BYTES) {
      sum += Integer.toUnsignedLong(words.getInt());
    }
    for (int shift = 24; words.hasRemaining(); shift -= 8) {
      sum += Byte.toUnsignedLong(words.get()) << shift;
    }
    return sum == 0 ? 0 : (int) ((sum - 1) % 0xffff) + 1;
  }

  public static int pseudoHeader(InetAddress source, InetAddress target, int protocol, int bytes) {
    return sum(
        ByteBuffer.wrap(source.getAddress()),
        sum(ByteBuffer.wrap(target.getAddress()), protocol + (long) bytes));
  }

  /** The value of a checksum field that covers these bytes, among which it is zero. */
  public static char of(ByteBuffer bytes, int pseudoHeader) {
    int sum = sum(bytes, pseudoHeader);
    // In UDP a zero means that there is no checksum.
    return (char) (sum == 0xffff ? sum : ~sum);
  }
}
