package io.kerncast.bench.systems;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;

/** A minimal client for core NATS. A PONG acknowledges everything that was sent before its PING. */
final class NatsProtocol implements BrokerProtocol {
  private final TcpConnection connection;
  private volatile MessageReceiver receiver = (_, _, _) -> {};

  NatsProtocol(TcpConnection connection) {
    this.connection = connection;
  }

  @Override
  public void writeHandshake() throws IOException {
    connection.write("CONNECT {\"verbose\":false,\"pedantic\":false}\r\nPING\r\n");
  }

  @Override
  public void subscribe(String filter, MessageReceiver receiver) throws IOException {
    this.receiver = receiver;
    connection.write("SUB " + subject(filter) + " 1\r\nPING\r\n");
  }

  @Override
  public MessageSender publisher(String topic) {
    return CrlfCodec.sender(connection, "PUB " + subject(topic) + " ");
  }

  private static String subject(String topic) {
    return topic.replace('/', '.').replace('#', '>');
  }

  @Override
  public int parse(ByteBuffer in, int start, int end) throws IOException {
    int next = CrlfCodec.nextLine(in, start, end);
    if (next < 0) {
      return -1;
    }
    switch (in.get(start)) {
      case 'M' -> {
        int bytes = CrlfCodec.trailingNumber(in, next);
        if (next + bytes + 2 > end) {
          return -1;
        }
        receiver.onMessage(in, next, bytes);
        return next + bytes + 2;
      }
      case 'P' -> {
        if (in.get(start + 1) == 'I') {
          connection.reply("PONG\r\n".getBytes(UTF_8));
        } else {
          connection.onAcknowledgement();
        }
      }
      case 'I', '+' -> {}
      default -> throw CrlfCodec.brokerError(in, start, next);
    }
    return next;
  }
}
