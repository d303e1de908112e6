package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SendSocket;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.UdpSender;
import io.kerncast.linux.UdpSender.Target;
import io.kerncast.linux.UdpSocket;
import java.net.BindException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/** Binds the broker's ports, with a UDP socket for each port and IP version. */
public final class Listeners implements BrokerSockets {
  private static final int TRIES = 4;
  private static final int TRIES_WHEN_REFUSED = 64;
  private static final long PAUSE_NANOS = 50_000;

  private final AgentCounters counters;
  private final UdpSender sender = new UdpSender();
  private Map<Integer, PortSockets> ports = Map.of();

  public Listeners(AgentCounters counters) {
    this.counters = counters;
  }

  @Override
  public synchronized void bind(int firstPort, int portCount) throws BindException {
    Map<Integer, PortSockets> next = new HashMap<>();
    for (int port = firstPort; port < firstPort + portCount; port++) {
      try {
        PortSockets existing = ports.get(port);
        next.put(port, existing != null ? existing : new PortSockets(port, false, counters));
      } catch (SystemException e) {
        closeAllBut(next, ports);
        throw new BindException(
            e.errno() == Errno.EADDRINUSE
                ? "UDP port " + port + " is already in use; free it, or set another spec.port"
                : e.getMessage());
      }
    }
    closeAllBut(ports, next);
    ports = next;
  }

  private static void closeAllBut(Map<Integer, PortSockets> some, Map<Integer, PortSockets> kept) {
    some.values().stream().filter(each -> !kept.containsValue(each)).forEach(PortSockets::close);
  }

  @Override
  public Stream<UdpSocket> sockets() {
    return ports.values().stream().flatMap(port -> port.all().stream());
  }

  @Override
  public synchronized Optional<SendSocket> openSender(boolean v6, int port) {
    return find(v6, port).map(SendSocket::new);
  }

  private Optional<UdpSocket> find(boolean v6, int port) {
    return Optional.ofNullable(ports.get(port)).flatMap(sockets -> sockets.of(v6));
  }

  @Override
  public void send(InetSocketAddress from, InetSocketAddress to, byte[] datagram) {
    UdpSocket socket = find(to.getAddress() instanceof Inet6Address, from.getPort()).orElse(null);
    if (socket == null || datagram.length > UdpSocket.MAX_DATAGRAM_BYTES) {
      return;
    }
    sender.payload().clear().put(datagram);
    List<Target> target = List.of(new Target(from.getAddress(), to));
    for (int tries = 1; ; tries++) {
      int errno = -sender.send(socket.descriptor(), target, datagram.length);
      // An ICMP error for an earlier datagram fails the next send, whatever its target.
      if (errno < 0 || tries >= (errno == Errno.ECONNREFUSED ? TRIES_WHEN_REFUSED : TRIES)) {
        return;
      }
      if (errno == Errno.ENOBUFS || errno == Errno.EAGAIN) {
        LockSupport.parkNanos(PAUSE_NANOS);
      }
    }
  }

  @Override
  public void countDrops() {
    ports.values().forEach(PortSockets::countDrops);
  }

  @Override
  public synchronized void close() {
    closeAllBut(ports, Map.of());
  }
}
