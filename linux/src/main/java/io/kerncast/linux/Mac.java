package io.kerncast.linux;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;

/** An Ethernet address, in the low 48 bits. */
public record Mac(long bits) {
  public static final int BYTES = 6;

  static Mac read(ByteBuffer bytes) {
    return new Mac(ByteBuffer.allocate(Long.BYTES).put(2, bytes, 0, BYTES).getLong());
  }

  public byte[] bytes() {
    return Arrays.copyOfRange(ByteBuffer.allocate(Long.BYTES).putLong(bits).array(), 2, 8);
  }

  @Override
  public String toString() {
    return HexFormat.ofDelimiter(":").formatHex(bytes());
  }
}
