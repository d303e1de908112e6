package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.Count;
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
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** A socket for each of the broker's ports and each IP version. */
public final class Listeners implements AutoCloseable {
  private final Counts counts;
  private final UdpSender sender = new UdpSender();
  private final Map<UdpSocket, Integer> dropsSeen = new HashMap<>();
  private Map<Outlet, UdpSocket> sockets = Map.of();

  public Listeners(Counts counts) {
    this.counts = counts;
  }

  /** Listens on exactly these ports or, if one is refused, on the same as before. */
  public void bind(int firstPort, int portCount) throws BindException {
    Map<Outlet, UdpSocket> next = new HashMap<>();
    try {
      for (int port = firstPort; port < firstPort + portCount; port++) {
        open(new Outlet(false, port), next);
        open(new Outlet(true, port), next);
      }
    } catch (BindException e) {
      closeAllBut(next, sockets);
      throw e;
    }
    closeAllBut(sockets, next);
    sockets = next;
  }

  private void open(Outlet outlet, Map<Outlet, UdpSocket> into) throws BindException {
    try {
      UdpSocket existing = sockets.get(outlet);
      into.put(outlet, existing != null ? existing : new UdpSocket(outlet.v6(), outlet.port()));
    } catch (SystemException e) {
      if (e.errno() == Errno.EADDRINUSE) {
        throw new BindException(
            "UDP port " + outlet.port() + " is already in use; free it, or set another spec.port");
      }
      // A node may have no IPv6 at all.
      if (!outlet.v6() || e.errno() != Errno.EAFNOSUPPORT) {
        throw new BindException(e.getMessage());
      }
    }
  }

  private void closeAllBut(Map<Outlet, UdpSocket> some, Map<Outlet, UdpSocket> kept) {
    for (UdpSocket socket : some.values()) {
      if (!kept.containsValue(socket)) {
        dropsSeen.remove(socket);
        socket.close();
      }
    }
  }

  public Collection<UdpSocket> sockets() {
    return sockets.values();
  }

  /** Returns how many of the copies the kernel took. */
  int send(Outlet outlet, ByteBuffer payload, List<Target> targets, int start) {
    UdpSocket socket = sockets.get(outlet);
    return socket == null ? 0 : sender.send(socket, payload, targets, start);
  }

  /** Sends a reply or a message to a peer. Its receiver asks again if it is lost. */
  public void send(InetSocketAddress from, InetSocketAddress to, byte[] datagram) {
    Outlet outlet = new Outlet(to.getAddress() instanceof Inet6Address, from.getPort());
    send(outlet, ByteBuffer.wrap(datagram), List.of(new Target(from.getAddress(), to)), 0);
  }

  /** Adds what the kernel has dropped at the sockets to the counts. */
  public void countDrops() {
    for (UdpSocket socket : sockets.values()) {
      int drops = socket.drops();
      counts.add(
          Count.SOCKET_RECEIVE, Integer.toUnsignedLong(drops - dropsSeen.getOrDefault(socket, 0)));
      dropsSeen.put(socket, drops);
    }
  }

  @Override
  public void close() {
    closeAllBut(sockets, Map.of());
  }
}
