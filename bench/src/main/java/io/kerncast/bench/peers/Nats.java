package io.kerncast.bench.peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Core NATS. A PONG acknowledges all that came before its PING. */
final class Nats implements Protocol {
  private final TcpLink link;
  private volatile Receiver receiver = (_, _, _) -> {};

  Nats(TcpLink link) {
    this.link = link;
  }

  @Override
  public void greet() throws IOException {
    link.write("CONNECT {\"verbose\":false,\"pedantic\":false}\r\nPING\r\n");
  }

  @Override
  public void subscribe(String filter, Receiver receiver) throws IOException {
    this.receiver = receiver;
    link.write("SUB " + subject(filter) + " 1\r\nPING\r\n");
  }

  @Override
  public Sender publisher(String topic) {
    return Lines.sender(link, "PUB " + subject(topic) + " ");
  }

  private static String subject(String topic) {
    return topic.replace('/', '.').replace('#', '>');
  }

  @Override
  public int parse(ByteBuffer in, int start, int end) throws IOException {
    int next = Lines.next(in, start, end);
    if (next < 0) {
      return -1;
    }
    switch (in.get(start)) {
      case 'M' -> {
        int bytes = Lines.lastNumber(in, next);
        if (next + bytes + 2 > end) {
          return -1;
        }
        receiver.heard(in, next, bytes);
        return next + bytes + 2;
      }
      case 'P' -> {
        if (in.get(start + 1) == 'I') {
          link.answer("PONG\r\n".getBytes(UTF_8));
        } else {
          link.acknowledged();
        }
      }
      case 'I', '+' -> {}
      default -> throw Lines.refusal(in, start, next);
    }
    return next;
  }
}
