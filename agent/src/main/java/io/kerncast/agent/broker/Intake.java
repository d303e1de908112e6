package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.socket.DeadReceivers;
import io.kerncast.agent.socket.Dispatcher;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Poller;
import io.kerncast.linux.UdpReceiver;
import io.kerncast.linux.UdpSocket;
import java.util.ArrayList;
import java.util.List;

/**
 * Reads the agent's sockets, a batch from each in turn, so that a flood on one starves no other.
 */
final class Intake {

  private final UdpReceiver receiver = new UdpReceiver();

  private final Dispatcher dispatcher;
  private final OverflowQueue queue;
  private final DeadReceivers deadReceivers;
  private boolean pathMtuChanged;

  Intake(Dispatcher dispatcher, OverflowQueue queue, DeadReceivers deadReceivers) {
    this.queue = queue;
    this.dispatcher = dispatcher;
    this.deadReceivers = deadReceivers;
  }

  /** Waits, and serves what has come. Returns whether the {@code other} descriptor is ready. */
  boolean serve(
      Poller poller,
      int timeoutMillis,
      List<UdpSocket> sockets,
      Descriptor other,
      AccessPolicy policy) {
    List<Descriptor> descriptors = new ArrayList<>();
    sockets.forEach(socket -> descriptors.add(socket.descriptor()));
    descriptors.add(other);
    List<Poller.Ready> events = new ArrayList<>(poller.await(descriptors, timeoutMillis));
    boolean otherIsReady = events.removeIf(ready -> ready.index() == sockets.size());
    long now = System.nanoTime();
    for (Poller.Ready ready : events) {
      UdpSocket socket = sockets.get(ready.index());
      // Errors first: one about a closed port must not end a subscription made after it.
      if (ready.error()) {
        receiver.receiveErrors(socket).forEach(e -> pathMtuChanged |= deadReceivers.heed(e, now));
      }
      receiver.receive(socket).forEach(datagram -> dispatcher.dispatch(datagram, policy, now));
      queue.flush();
    }
    return otherIsReady;
  }

  /** Whether a path's MTU has shrunk since the last call. */
  boolean takePathMtuChanged() {
    boolean changed = pathMtuChanged;
    pathMtuChanged = false;
    return changed;
  }
}
