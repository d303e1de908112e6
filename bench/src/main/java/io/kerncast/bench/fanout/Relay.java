package io.kerncast.bench.fanout;

import io.kerncast.bpf.linux.PlainSocket;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A baseline: {@code recvfrom}, then {@code sendto} or {@code sendmmsg}. It runs on the publisher's
 * thread and looks nothing up, so it pays for no wake-up, switch or parsing.
 */
final class Relay implements Contender, AutoCloseable {
  private final Line line;
  private final Consumer<PlainSocket> sendToAll;
  private @Nullable PlainSocket socket;

  Relay(Line line, Consumer<PlainSocket> sendToAll) {
    this.line = line;
    this.sendToAll = sendToAll;
  }

  @Override
  public Line line() {
    return line;
  }

  @Override
  public void prepare(Workload workload) {
    close();
    socket = line.star().broker().call(() -> new PlainSocket(Line.BROKER, workload.targets()));
  }

  @Override
  public boolean serve() {
    if (socket == null || !socket.receive()) {
      return false;
    }
    sendToAll.accept(socket);
    return true;
  }

  @Override
  public void close() {
    if (socket != null) {
      socket.close();
    }
  }
}
