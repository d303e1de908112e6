package io.kerncast.bench.fanout;

import io.kerncast.bench.lab.Lab;
import io.kerncast.bpf.linux.PlainSocket;
import org.jspecify.annotations.Nullable;

/**
 * The baseline: {@code recvfrom}, then one {@code sendto} for each subscriber. It runs on the
 * publisher's thread and looks nothing up, so it pays for no wake-up, switch or parsing.
 */
final class Relay implements Contender, AutoCloseable {
  private final Line line;
  private @Nullable PlainSocket socket;
  private long copies;

  Relay(Lab lab) {
    line = Line.build(lab);
  }

  @Override
  public String name() {
    return "sendto relay";
  }

  @Override
  public Line line() {
    return line;
  }

  @Override
  public Runnable prepare(Workload workload) {
    close();
    PlainSocket relay =
        line.broker().call(() -> new PlainSocket(Line.BROKER, workload.targets(Line.SINK)));
    socket = relay;
    return () -> {
      if (relay.receive()) {
        relay.sendToAll();
        copies += workload.subscribers();
      }
    };
  }

  @Override
  public long ownCopies() {
    return copies;
  }

  @Override
  public void close() {
    if (socket != null) {
      socket.close();
    }
  }
}
