package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.LoadBalancerIngress;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServicePort;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the UDP ports that Kubernetes uses on this node, such as NodePorts and hostPorts. No
 * socket holds them, so a Topic could bind one and take its traffic. They are watched only while
 * some Topic has a raw port.
 */
final class ReservedPorts {
  private final Watches watches;
  private final String node;
  private final Consumer<String> markStale;
  private final Set<String> users = new HashSet<>();
  private List<Watch<Map<Integer, String>>> sources = List.of();
  private @Nullable Map<Integer, String> merged;

  /** {@code markStale} receives the uid of each waiting Topic once the ports are known. */
  ReservedPorts(Watches watches, String node, Consumer<String> markStale) {
    this.watches = watches;
    this.node = node;
    this.markStale = markStale;
  }

  /** Returns whether the ports are known. Until then the Topic must not be declared. */
  boolean acquire(String uid) {
    users.add(uid);
    if (sources.isEmpty()) {
      Runnable changed = () -> merged = null;
      sources = List.of(watches.hostPorts(node, changed), watches.servicePortsOnNode(changed));
      for (Watch<?> source : sources) {
        var _ = source.synced().thenRun(() -> users.forEach(markStale));
      }
    }
    return sources.stream().allMatch(Watch::isSynced);
  }

  void release(String uid) {
    if (users.remove(uid) && users.isEmpty()) {
      sources.forEach(Watch::close);
      sources = List.of();
      merged = null;
    }
  }

  /**
   * Describes the user of each port. If a port has several users, the choice is stable so that no
   * status flaps.
   */
  Map<Integer, String> all() {
    if (merged == null) {
      Map<Integer, String> ports = new HashMap<>();
      sources.stream()
          .flatMap(source -> source.summaries().values().stream())
          .flatMap(some -> some.entrySet().stream())
          .forEach(
              port ->
                  ports.merge(
                      port.getKey(),
                      port.getValue(),
                      (one, other) -> one.compareTo(other) < 0 ? one : other));
      merged = Map.copyOf(ports);
    }
    return merged;
  }

  /** A pod on the host's network counts too: it may not have bound its ports yet. */
  static Optional<Map<Integer, String>> of(Pod pod) {
    String phase = pod.getStatus() == null ? null : pod.getStatus().getPhase();
    Map<Integer, String> ports = new HashMap<>();
    if (!"Succeeded".equals(phase) && !"Failed".equals(phase)) {
      ReadyPod.udpPortsOf(pod)
          .forEach(port -> reserve(ports, port.getHostPort(), "the hostPort", pod));
    }
    return unlessEmpty(ports);
  }

  /** Some load balancers, and externalIPs, put a Service's own ports on a node's address. */
  static Optional<Map<Integer, String>> of(Service service, Predicate<String> isLocal) {
    Map<Integer, String> ports = new HashMap<>();
    for (ServicePort port : service.getSpec().getPorts()) {
      if ("UDP".equals(port.getProtocol())) {
        reserve(ports, port.getNodePort(), "the NodePort", service);
        if (externalAddresses(service).anyMatch(isLocal)) {
          reserve(ports, port.getPort(), "the external port", service);
        }
      }
    }
    return unlessEmpty(ports);
  }

  private static Stream<String> externalAddresses(Service service) {
    return Stream.concat(
        service.getSpec().getExternalIPs().stream(),
        Stream.ofNullable(service.getStatus())
            .flatMap(status -> Stream.ofNullable(status.getLoadBalancer()))
            .flatMap(balancer -> balancer.getIngress().stream())
            .map(LoadBalancerIngress::getIp)
            .filter(Objects::nonNull));
  }

  /** Answers true when in doubt, because refusing a port does less harm than taking it. */
  static boolean isLocal(String address) {
    try {
      return NetworkInterface.getByInetAddress(InetAddress.ofLiteral(address)) != null;
    } catch (SocketException | IllegalArgumentException e) {
      return true;
    }
  }

  private static void reserve(
      Map<Integer, String> ports, @Nullable Integer port, String role, HasMetadata owner) {
    if (port != null && port > 0) {
      ports.put(
          port,
          role
              + " of "
              + owner.getKind()
              + " "
              + owner.getMetadata().getNamespace()
              + "/"
              + owner.getMetadata().getName());
    }
  }

  private static Optional<Map<Integer, String>> unlessEmpty(Map<Integer, String> ports) {
    return ports.isEmpty() ? Optional.empty() : Optional.of(Map.copyOf(ports));
  }
}
