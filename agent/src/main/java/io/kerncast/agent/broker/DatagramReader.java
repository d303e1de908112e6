package io.kerncast.agent.broker;

import io.kerncast.agent.network.NetlinkNodeNetwork;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Poller;
import io.kerncast.linux.UdpReceiver;
import io.kerncast.linux.UdpSocket;
import java.util.ArrayList;
import java.util.List;

/** Reads the broker's sockets, one batch from each, so that a flood on one starves no other. */
final class DatagramReader {
  private final UdpReceiver receiver = new UdpReceiver();
  private final Poller poller;
  private final NetlinkNodeNetwork network;
  private final Broker broker;

  DatagramReader(Poller poller, NetlinkNodeNetwork network, Broker broker) {
    this.poller = poller;
    this.network = network;
    this.broker = broker;
  }

  /**
   * Waits for datagrams, punted packets, netlink events or a wake-up, and passes what has come to
   * the broker.
   */
  void poll(int timeoutMillis) {
    List<UdpSocket> sockets = broker.sockets();
    List<Descriptor> descriptors = new ArrayList<>();
    sockets.forEach(socket -> descriptors.add(socket.descriptor()));
    descriptors.add(network.descriptor());
    broker.puntDescriptor().ifPresent(descriptors::add);
    List<Poller.Ready> events = new ArrayList<>(poller.await(descriptors, timeoutMillis));
    boolean networkChanged = events.removeIf(ready -> ready.index() == sockets.size());
    // The network first: a new pod's route must be known when its first datagram is checked.
    if (networkChanged) {
      broker.onNetworkChanged(network.drainEvents());
    }
    if (events.removeIf(ready -> ready.index() > sockets.size())) {
      broker.readPunts();
    }
    for (Poller.Ready ready : events) {
      UdpSocket socket = sockets.get(ready.index());
      // Errors first: one about a closed port must not end a subscription made after it.
      if (ready.error()) {
        receiver.receiveErrors(socket).forEach(broker::onIcmpError);
      }
      broker.onDatagrams(receiver.receive(socket));
    }
  }
}
