package io.kerncast.bench.systems;

import io.kerncast.bench.baseline.GsoRelay;
import io.kerncast.lab.Host;
import io.kerncast.linux.PlainSocket;
import java.io.Closeable;
import java.net.InetSocketAddress;
import java.util.List;

/** A user-space relay, which copies every datagram to fixed targets without parsing it. */
public final class UdpRelay implements Closeable {
  private interface Step {
    boolean forward(boolean wait);
  }

  private final PlainSocket socket;
  private final Step step;

  public UdpRelay(
      PubSubSystem kind, Host host, InetSocketAddress local, List<InetSocketAddress> targets) {
    socket = host.call(() -> new PlainSocket(local, targets));
    step =
        switch (kind) {
          case SENDTO -> oneAtATime(socket, socket::sendToAll);
          case SENDMMSG -> oneAtATime(socket, socket::sendToAllAtOnce);
          case GSO_RELAY -> new GsoRelay(socket)::forward;
          default -> throw new IllegalArgumentException(kind + " is not a relay");
        };
  }

  private static Step oneAtATime(PlainSocket socket, Runnable send) {
    return wait -> {
      boolean received = wait ? socket.await() : socket.receive();
      if (received) {
        send.run();
      }
      return received;
    };
  }

  /** Forwards what one read finds, on the caller's thread. Returns false if nothing was waiting. */
  public boolean poll() {
    return step.forward(false);
  }

  /** Hands the relay to a thread of its own. Closing the result closes the relay. */
  public Closeable start() {
    return new LoopThread(() -> step.forward(true), this::close);
  }

  @Override
  public void close() {
    socket.close();
  }
}
