package io.kerncast.bench.peers;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Redis's PUBLISH and SUBSCRIBE, pipelined, and with a publisher's replies turned off. */
final class Redis implements Protocol {
  private final TcpLink link;
  private volatile Receiver receiver = (_, _, _) -> {};

  Redis(TcpLink link) {
    this.link = link;
  }

  @Override
  public void greet() throws IOException {
    link.write("PING\r\n");
  }

  @Override
  public void subscribe(String filter, Receiver receiver) throws IOException {
    this.receiver = receiver;
    link.write(
        (filter.endsWith("#") ? "PSUBSCRIBE " : "SUBSCRIBE ") + filter.replace('#', '*') + "\r\n");
  }

  @Override
  public Sender publisher(String topic) throws IOException {
    link.write("CLIENT REPLY OFF\r\n");
    link.flush();
    return Lines.sender(
        link, "*3\r\n$7\r\nPUBLISH\r\n$" + topic.length() + "\r\n" + topic + "\r\n$");
  }

  @Override
  public int parse(ByteBuffer in, int start, int end) throws IOException {
    int next = Lines.next(in, start, end);
    if (next < 0) {
      return -1;
    }
    switch (in.get(start)) {
      case '*' -> {
        return array(in, next, end, Lines.lastNumber(in, next));
      }
      case '+' -> link.acknowledged();
      case ':' -> {}
      default -> throw Lines.refusal(in, start, next);
    }
    return next;
  }

  /** A message ends in its bytes, and the answer to a subscription in a number. */
  private int array(ByteBuffer in, int start, int end, int elements) {
    int at = start;
    int bytes = -1;
    for (int i = 0; i < elements; i++) {
      int next = Lines.next(in, at, end);
      if (next < 0) {
        return -1;
      }
      bytes = in.get(at) == '$' ? Lines.lastNumber(in, next) : -1;
      at = bytes < 0 ? next : next + bytes + 2;
      if (at > end) {
        return -1;
      }
    }
    if (bytes < 0) {
      link.acknowledged();
    } else {
      receiver.heard(in, at - bytes - 2, bytes);
    }
    return at;
  }
}
