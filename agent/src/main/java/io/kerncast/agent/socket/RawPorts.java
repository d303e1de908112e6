package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.agent.subscriptions.NamespaceReserve;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.agent.time.NanoClock;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.UdpSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.Stream;

/**
 * The sockets of the Topics' ports. The programs serve a port only once it is bound here, which
 * shows that no process on the node has it, and keeps one from taking it. A mirrored port is not
 * bound, but read through a raw socket.
 */
public final class RawPorts implements AutoCloseable {
  static final int MAX_PORTS = 128;

  /**
   * How long a port stays free after another process has used it, since that one may be restarting.
   */
  private static final long GRACE_NANOS = Duration.ofSeconds(10).toNanos();

  private final AgentCounters counters;
  private final NanoClock clock;
  private final Map<Integer, PortSockets> open = new HashMap<>();
  private final Map<Integer, Long> lastInUseNanos = new HashMap<>();
  private final List<RefusedResource> refusals = new ArrayList<>();

  public RawPorts(AgentCounters counters, NanoClock clock) {
    this.clock = clock;
    this.counters = counters;
  }

  /**
   * Listens on as many of the claimed ports as it can, and on no others. Returns which.
   *
   * @param reserved ports that their Topics may not have, each with what uses it
   * @param mirrorPorts the ports that a Topic may mirror
   */
  public Set<Integer> reconcile(
      Map<Integer, DeclaredTopic> claims,
      Map<Integer, String> reserved,
      List<Integer> mirrorPorts) {
    release(
        port -> {
          DeclaredTopic topic = claims.get(port);
          return topic == null
              || reserved.containsKey(port)
              || isForbiddenMirror(port, topic, mirrorPorts)
              || topic.rules().mirror() != Objects.requireNonNull(open.get(port)).mirrors();
        });
    lastInUseNanos.keySet().retainAll(claims.keySet());
    refusals.clear();
    Map<String, Integer> portsByNamespace = new HashMap<>();
    claims.forEach((port, topic) -> count(port, topic, portsByNamespace));
    claims.entrySet().stream()
        .filter(claim -> !open.containsKey(claim.getKey()))
        .sorted(Map.Entry.comparingByValue(DeclaredResource.OLDEST_FIRST))
        .toList()
        .forEach(
            claim -> {
              if (isForbiddenMirror(claim.getKey(), claim.getValue(), mirrorPorts)) {
                refusals.add(
                    new RefusedResource(
                        claim.getValue(),
                        RefusalReason.PORT_REFUSED,
                        "UDP port "
                            + claim.getKey()
                            + " is not among the broker's access.mirrorPorts"));
              } else {
                bind(claim.getKey(), claim.getValue(), reserved, portsByNamespace);
              }
              count(claim.getKey(), claim.getValue(), portsByNamespace);
            });
    return Set.copyOf(open.keySet());
  }

  private static boolean isForbiddenMirror(
      int port, DeclaredTopic topic, List<Integer> mirrorPorts) {
    return topic.rules().mirror() && !mirrorPorts.contains(port);
  }

  private void count(int port, DeclaredTopic topic, Map<String, Integer> portsByNamespace) {
    if (open.containsKey(port)) {
      portsByNamespace.merge(topic.namespace(), 1, Integer::sum);
    }
  }

  private void bind(
      int port,
      DeclaredTopic topic,
      Map<Integer, String> reserved,
      Map<String, Integer> portsByNamespace) {
    int held = portsByNamespace.getOrDefault(topic.namespace(), 0);
    String user = reserved.get(port);
    if (user != null) {
      refusals.add(
          new RefusedResource(
              topic, RefusalReason.PORT_IN_USE, "UDP port " + port + " is " + user));
    } else if (open.size() >= MAX_PORTS + NamespaceReserve.roomFor(held, MAX_PORTS)) {
      refusals.add(
          new RefusedResource(
              topic,
              RefusalReason.LIMIT_REACHED,
              "a broker has at most "
                  + MAX_PORTS
                  + " raw ports"
                  + NamespaceReserve.largestHolder(portsByNamespace, open.size())));
    } else {
      try {
        if (topic.rules().mirror()) {
          open.put(port, new PortSockets(port, true, counters));
        } else if (!tryOpen(port)) {
          refusals.add(
              new RefusedResource(
                  topic, RefusalReason.PORT_IN_USE, "UDP port " + port + " is in use on the node"));
        }
      } catch (SystemException e) {
        refusals.add(
            new RefusedResource(topic, RefusalReason.PORT_REFUSED, String.valueOf(e.getMessage())));
      }
    }
  }

  private boolean tryOpen(int port) {
    long now = clock.nanoTime();
    PortSockets sockets;
    try {
      sockets = new PortSockets(port, false, counters);
    } catch (SystemException e) {
      if (e.errno() != Errno.EADDRINUSE) {
        throw e;
      }
      lastInUseNanos.put(port, now);
      return false;
    }
    if (now - lastInUseNanos.getOrDefault(port, now - GRACE_NANOS) < GRACE_NANOS) {
      sockets.close();
      return false;
    }
    open.put(port, sockets);
    return true;
  }

  public void release(IntPredicate which) {
    Map.copyOf(open)
        .forEach(
            (port, sockets) -> {
              if (which.test(port)) {
                open.remove(port);
                sockets.close();
              }
            });
  }

  public List<RefusedResource> refusals() {
    return List.copyOf(refusals);
  }

  public Stream<UdpSocket> sockets() {
    return open.values().stream().flatMap(port -> port.all().stream());
  }

  public void countDrops() {
    open.values().forEach(PortSockets::countDrops);
  }

  @Override
  public void close() {
    release(_ -> true);
  }
}
