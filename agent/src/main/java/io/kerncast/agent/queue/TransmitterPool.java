package io.kerncast.agent.queue;

import io.kerncast.agent.routing.RecipientList.SocketKey;
import io.kerncast.bpf.datapath.TransmitBudgets;
import io.kerncast.linux.SendSocket;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.UdpSender;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Opens a {@link Transmitter} for each device and port when it is needed, and closes idle ones. */
final class TransmitterPool implements AutoCloseable {
  private static final Logger LOG = Logger.getLogger(TransmitterPool.class);
  private static final long IDLE_NANOS = 60_000_000_000L;

  private final OverflowQueue.Sockets sockets;
  private final UdpSender sender = new UdpSender();
  private final Map<SocketKey, Transmitter> open = new HashMap<>();
  private final Set<Transmitter> recent = new HashSet<>();
  private @Nullable TransmitBudgets budgets;
  private boolean warned;

  TransmitterPool(OverflowQueue.Sockets sockets) {
    this.sockets = sockets;
  }

  void setBudgets(TransmitBudgets budgets) {
    close();
    this.budgets = budgets;
  }

  /** Empty if the broker no longer has the port, or the socket cannot be opened. */
  Optional<Transmitter> of(SocketKey socketKey) {
    Transmitter transmitter = open.get(socketKey);
    if (transmitter == null) {
      SendSocket socket = openSocket(socketKey).orElse(null);
      if (socket == null) {
        return Optional.empty();
      }
      transmitter = new Transmitter(socketKey.egress(), socket, sender, budgets);
      open.put(socketKey, transmitter);
    }
    recent.add(transmitter);
    return Optional.of(transmitter);
  }

  private Optional<SendSocket> openSocket(SocketKey socketKey) {
    try {
      Optional<SendSocket> socket =
          switch (socketKey.kind()) {
            case DATAGRAMS -> sockets.open(socketKey.v6(), socketKey.port());
            case PACKETS -> Optional.of(SendSocket.forPackets(socketKey.v6()));
            case FRAMES -> Optional.of(SendSocket.forFrames().withMark(socketKey.mark()));
          };
      warned = false;
      return socket;
    } catch (SystemException e) {
      if (!warned) {
        LOG.warnf("Copies are dropped, since no socket opens for them: %s", e.getMessage());
      }
      warned = true;
      return Optional.empty();
    }
  }

  /** Releases the drained devices to XDP. Returns whether all devices are released. */
  boolean release(long nowNanos) {
    recent.removeIf(transmitter -> transmitter.release(nowNanos));
    return recent.isEmpty();
  }

  void closeIdle(long nowNanos) {
    closeIf(transmitter -> transmitter.idleNanos(nowNanos) > IDLE_NANOS);
  }

  @Override
  public void close() {
    closeIf(_ -> true);
  }

  private void closeIf(Predicate<Transmitter> which) {
    recent.removeIf(which);
    open.values().stream().filter(which).forEach(Transmitter::close);
    open.values().removeIf(which);
  }
}
