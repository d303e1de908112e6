package io.kerncast.bench.peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;

/** What the protocols of NATS and Redis share: lines that end in CRLF, and sizes in decimal. */
final class Lines {
  private Lines() {}

  /** Where the next line starts, or -1. */
  static int next(ByteBuffer in, int start, int end) {
    for (int at = start; at < end; at++) {
      if (in.get(at) == '\n') {
        return at + 1;
      }
    }
    return -1;
  }

  /** The number at the end of the line before {@code next}, which starts with something else. */
  static int lastNumber(ByteBuffer in, int next) {
    int number = 0;
    int weight = 1;
    for (int at = next - 3;
        at >= 0 && in.get(at) >= '0' && in.get(at) <= '9' && weight < 1_000_000_000;
        at--, weight *= 10) {
      number += weight * (in.get(at) - '0');
    }
    return number;
  }

  static IOException refusal(ByteBuffer in, int start, int next) {
    return new IOException(
        "the broker says "
            + UTF_8.decode(in.slice(start, Math.min(200, next - start))).toString().strip());
  }

  /** Sends each message as the prefix, its size, CRLF, its bytes and CRLF. */
  static Sender sender(TcpLink link, String prefix) {
    return new Sender() {
      private byte[] header = {};
      private int headerFor = -1;

      @Override
      public void send(ByteBuffer message) throws IOException {
        if (headerFor != message.limit()) {
          headerFor = message.limit();
          header = (prefix + headerFor + "\r\n").getBytes(UTF_8);
        }
        synchronized (link) {
          link.room(header.length + headerFor + 2)
              .put(header)
              .put(message)
              .putShort((short) 0x0d0a);
        }
      }

      @Override
      public void flush() throws IOException {
        link.flush();
      }

      @Override
      public void close() throws IOException {
        link.close();
      }
    };
  }
}
