package io.kerncast.cli;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Splits input into lines of bytes. Reading stops just past the limit, so an endless line cannot
 * fill the memory.
 */
final class LineReader {
  private final InputStream in;
  private final int limit;
  private byte[] bytes = new byte[65_536];
  private int start;
  private int end;

  LineReader(InputStream in, int limit) {
    this.in = in;
    this.limit = limit;
  }

  /**
   * Returns the next line without its LF, or null at the end. The buffer is valid until the next
   * call. A line above the limit is cut one byte past it.
   */
  @Nullable ByteBuffer readLine() throws IOException {
    int length = 0;
    for (; length <= limit && (start + length < end || fill()); length++) {
      if (bytes[start + length] == '\n') {
        return take(length, 1);
      }
    }
    return length == 0 ? null : take(length, 0);
  }

  private ByteBuffer take(int length, int skipped) {
    ByteBuffer line = ByteBuffer.wrap(bytes, start, length);
    start += length + skipped;
    return line;
  }

  private boolean fill() throws IOException {
    if (end == bytes.length) {
      int kept = end - start;
      bytes = Arrays.copyOfRange(bytes, start, start + Math.max(65_536, 2 * kept));
      start = 0;
      end = kept;
    }
    int read = in.read(bytes, end, bytes.length - end);
    end += Math.max(0, read);
    return read > 0;
  }
}
