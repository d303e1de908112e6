package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.Counts;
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

/** The sockets of the broker's own ports. Replies and messages to peers leave by them. */
public final class Listeners implements AutoCloseable {
  private static final int TRIES = 4;
  private static final int TRIES_WHEN_REFUSED = 64;
  private static final long PAUSE_NANOS = 50_000;

  private final Counts counts;
  private final UdpSender sender = new UdpSender();
  private Map<Integer, Sockets> ports = Map.of();

  public Listeners(Counts counts) {
    this.counts = counts;
  }

  /** Listens on exactly these ports or, if one is refused, on the same as before. */
  public synchronized void bind(int firstPort, int portCount) throws BindException {
    Map<Integer, Sockets> next = new HashMap<>();
    for (int port = firstPort; port < firstPort + portCount; port++) {
      try {
        Sockets existing = ports.get(port);
        next.put(port, existing != null ? existing : new Sockets(port, counts));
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

  private static void closeAllBut(Map<Integer, Sockets> some, Map<Integer, Sockets> kept) {
    some.values().stream().filter(each -> !kept.containsValue(each)).forEach(Sockets::close);
  }

  public Stream<UdpSocket> sockets() {
    return ports.values().stream().flatMap(port -> port.all().stream());
  }

  /** Empty if the broker does not listen there. Any thread may call it. */
  public synchronized Optional<SendSocket> openSender(boolean v6, int port) {
    return find(v6, port).map(SendSocket::new);
  }

  private Optional<UdpSocket> find(boolean v6, int port) {
    return Optional.ofNullable(ports.get(port)).flatMap(sockets -> sockets.of(v6));
  }

  /** Sends a reply or a message to a peer. Its receiver asks again if it is lost. */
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

  public void countDrops() {
    ports.values().forEach(Sockets::countDrops);
  }

  @Override
  public synchronized void close() {
    closeAllBut(ports, Map.of());
  }
}
