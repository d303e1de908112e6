package io.kerncast.bench.systems;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Reads and writes what the NATS and Redis protocols share: lines that end in CRLF, and decimal
 * sizes.
 */
final class CrlfCodec {
  private CrlfCodec() {}

  /** Returns the offset of the next line, or -1 if this line is incomplete. */
  static int nextLine(ByteBuffer in, int start, int end) {
    for (int at = start; at < end; at++) {
      if (in.get(at) == '\n') {
        return at + 1;
      }
    }
    return -1;
  }

  /**
   * Parses the number that ends the line before {@code next}. That line must start with a
   * non-digit.
   */
  static int trailingNumber(ByteBuffer in, int next) {
    int number = 0;
    int weight = 1;
    for (int at = next - 3;
        at >= 0 && in.get(at) >= '0' && in.get(at) <= '9' && weight < 1_000_000_000;
        at--, weight *= 10) {
      number += weight * (in.get(at) - '0');
    }
    return number;
  }

  static IOException brokerError(ByteBuffer in, int start, int next) {
    return new IOException(
        "the broker says "
            + UTF_8.decode(in.slice(start, Math.min(200, next - start))).toString().strip());
  }

  /** Sends each message as the prefix, its size, CRLF, its bytes and CRLF. */
  static MessageSender sender(TcpConnection connection, String prefix) {
    return new MessageSender() {
      private byte[] header = {};
      private int headerFor = -1;

      @Override
      public void send(ByteBuffer message) throws IOException {
        if (headerFor != message.limit()) {
          headerFor = message.limit();
          header = (prefix + headerFor + "\r\n").getBytes(UTF_8);
        }
        synchronized (connection) {
          connection
              .reserve(header.length + headerFor + 2)
              .put(header)
              .put(message)
              .putShort((short) 0x0d0a);
        }
      }

      @Override
      public void flush() throws IOException {
        connection.flush();
      }

      @Override
      public void close() throws IOException {
        connection.close();
      }
    };
  }
}
