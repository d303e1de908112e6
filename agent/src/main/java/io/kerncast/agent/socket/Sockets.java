package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.UdpSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** One port's sockets: one for each IP version that the node has. */
final class Sockets implements AutoCloseable {
  private final Counts counts;
  private final List<UdpSocket> sockets = new ArrayList<>();
  private int dropsSeen;

  /** Binds all or, if it throws a {@link SystemException}, none. */
  Sockets(int port, Counts counts) {
    this.counts = counts;
    sockets.add(new UdpSocket(false, port));
    try {
      sockets.add(new UdpSocket(true, port));
    } catch (SystemException e) {
      if (e.errno() != Errno.EAFNOSUPPORT) {
        sockets.getFirst().close();
        throw e;
      }
    }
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
    counts.add(Count.SOCKET_RECEIVE, Integer.toUnsignedLong(drops - dropsSeen));
    dropsSeen = drops;
  }

  @Override
  public void close() {
    countDrops();
    sockets.forEach(UdpSocket::close);
  }
}
