package io.kerncast.cli;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Cuts a stream into lines. Reading stops just past the limit, so endless input is refused. */
final class Input {
  private final InputStream in;
  private final int limit;
  private byte[] bytes = new byte[65_536];
  private int start;
  private int end;

  Input(InputStream in, int limit) {
    this.in = in;
    this.limit = limit;
  }

  /** The next line without its LF, valid until the next call. One above the limit is cut short. */
  @Nullable ByteBuffer line() throws IOException {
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
