package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.UdpSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** One port's sockets: one for each IP version that the node has. */
final class PortSockets implements AutoCloseable {
  private final AgentCounters counters;
  private final List<UdpSocket> sockets = new ArrayList<>();
  private int dropsSeen;

  /** Binds all or, if it throws a {@link SystemException}, none. */
  PortSockets(int port, boolean mirrors, AgentCounters counters) {
    this.counters = counters;
    sockets.add(new UdpSocket(false, port, mirrors));
    try {
      sockets.add(new UdpSocket(true, port, mirrors));
    } catch (SystemException e) {
      if (e.errno() != Errno.EAFNOSUPPORT) {
        sockets.getFirst().close();
        throw e;
      }
    }
  }

  boolean mirrors() {
    return sockets.getFirst().mirrors();
  }

  List<UdpSocket> all() {
    return sockets;
  }

  Optional<UdpSocket> of(boolean v6) {
    return sockets.stream().filter(socket -> socket.isV6() == v6).findFirst();
  }

  /** Adds what the kernel has dropped at the sockets to the counts. */
  void countDrops() {
    int drops = sockets.stream().mapToInt(UdpSocket::drops).sum();
    counters.add(AgentCounter.SOCKET_RECEIVE, Integer.toUnsignedLong(drops - dropsSeen));
    dropsSeen = drops;
  }

  @Override
  public void close() {
    countDrops();
    sockets.forEach(UdpSocket::close);
  }
}
