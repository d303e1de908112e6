package io.kerncast.bench.systems;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * A minimal client for Redis's PUBLISH and SUBSCRIBE. Publishes are pipelined, with replies turned
 * off.
 */
final class RedisProtocol implements BrokerProtocol {
  private final TcpConnection connection;
  private volatile MessageReceiver receiver = (_, _, _) -> {};

  RedisProtocol(TcpConnection connection) {
    this.connection = connection;
  }

  @Override
  public void writeHandshake() throws IOException {
    connection.write("PING\r\n");
  }

  @Override
  public void subscribe(String filter, MessageReceiver receiver) throws IOException {
    this.receiver = receiver;
    connection.write(
        (filter.endsWith("#") ? "PSUBSCRIBE " : "SUBSCRIBE ") + filter.replace('#', '*') + "\r\n");
  }

  @Override
  public MessageSender publisher(String topic) throws IOException {
    connection.write("CLIENT REPLY OFF\r\n");
    connection.flush();
    return CrlfCodec.sender(
        connection, "*3\r\n$7\r\nPUBLISH\r\n$" + topic.length() + "\r\n" + topic + "\r\n$");
  }

  @Override
  public int parse(ByteBuffer in, int start, int end) throws IOException {
    int next = CrlfCodec.nextLine(in, start, end);
    if (next < 0) {
      return -1;
    }
    switch (in.get(start)) {
      case '*' -> {
        return array(in, next, end, CrlfCodec.trailingNumber(in, next));
      }
      case '+' -> connection.onAcknowledgement();
      case ':' -> {}
      default -> throw CrlfCodec.brokerError(in, start, next);
    }
    return next;
  }

  /**
   * Parses an array. A message's last element is its payload, and a subscription reply's is a
   * number.
   */
  private int array(ByteBuffer in, int start, int end, int elements) {
    int at = start;
    int bytes = -1;
    for (int i = 0; i < elements; i++) {
      int next = CrlfCodec.nextLine(in, at, end);
      if (next < 0) {
        return -1;
      }
      bytes = in.get(at) == '$' ? CrlfCodec.trailingNumber(in, next) : -1;
      at = bytes < 0 ? next : next + bytes + 2;
      if (at > end) {
        return -1;
      }
    }
    if (bytes < 0) {
      connection.onAcknowledgement();
    } else {
      receiver.onMessage(in, at - bytes - 2, bytes);
    }
    return at;
  }
}
