package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.routing.Audience.Outlet;
import io.kerncast.bpf.linux.Errno;
import io.kerncast.bpf.linux.SystemException;
import io.kerncast.bpf.linux.UdpSender;
import io.kerncast.bpf.linux.UdpSender.Target;
import io.kerncast.bpf.linux.UdpSocket;
import java.net.BindException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The sockets of the broker's own ports. All that the agent sends leaves by one of them. */
public final class Listeners implements AutoCloseable {
  private final Counts counts;
  private final UdpSender sender = new UdpSender();
  private Map<Integer, Sockets> ports = Map.of();

  public Listeners(Counts counts) {
    this.counts = counts;
  }

  /** Listens on exactly these ports or, if one is refused, on the same as before. */
  public void bind(int firstPort, int portCount) throws BindException {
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

  /** Returns how many of the copies the kernel took. */
  int send(Outlet outlet, ByteBuffer payload, List<Target> targets, int start) {
    Sockets port = ports.get(outlet.port());
    return port == null || payload.remaining() > UdpSocket.MAX_DATAGRAM_BYTES
        ? 0
        : port.of(outlet.v6()).map(own -> sender.send(own, payload, targets, start)).orElse(0);
  }

  /** Sends a reply or a message to a peer. Its receiver asks again if it is lost. */
  public void send(InetSocketAddress from, InetSocketAddress to, byte[] datagram) {
    Outlet outlet = new Outlet(to.getAddress() instanceof Inet6Address, from.getPort());
    send(outlet, ByteBuffer.wrap(datagram), List.of(new Target(from.getAddress(), to)), 0);
  }

  public void countDrops() {
    ports.values().forEach(Sockets::countDrops);
  }

  @Override
  public void close() {
    closeAllBut(ports, Map.of());
  }
}
