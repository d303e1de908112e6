package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodStatus;
import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the namespace of each address of the node's pods, ready or not. They are watched only
 * while the broker keeps multicast groups private to a namespace.
 */
final class PodNamespaces {
  /** The summary of a pod that has addresses of its own. */
  record Addresses(String namespace, List<InetAddress> addresses) {
    static Optional<Addresses> of(Pod pod) {
      PodStatus status = pod.getStatus();
      // A pod that has ended keeps its addresses in its status, though another may have them now.
      if (status == null
          || Objects.equals(pod.getSpec().getHostNetwork(), true)
          || "Succeeded".equals(status.getPhase())
          || "Failed".equals(status.getPhase())) {
        return Optional.empty();
      }
      return Optional.of(
          new Addresses(
              pod.getMetadata().getNamespace().intern(),
              status.getPodIPs().stream().map(ip -> InetAddress.ofLiteral(ip.getIp())).toList()));
    }
  }

  private final Watches watches;
  private final String node;
  private @Nullable Watch<Addresses> watch;
  private @Nullable Map<InetAddress, String> merged;

  PodNamespaces(Watches watches, String node) {
    this.watches = watches;
    this.node = node;
  }

  /** Empty until the watch has synced. An address that two namespaces claim is left out. */
  Optional<Map<InetAddress, String>> get(PubSubBrokerSpec spec) {
    if (!CarriedGroups.of(spec, true).perNamespace()) {
      if (watch != null) {
        watch.close();
        watch = null;
        merged = null;
      }
      return Optional.of(Map.of());
    }
    if (watch == null) {
      watch = watches.podAddresses(node, () -> merged = null);
    }
    if (watch.isSynced() && merged == null) {
      Map<InetAddress, String> all = new HashMap<>();
      for (Addresses pod : watch.summaries().values()) {
        pod.addresses()
            .forEach(
                address -> all.merge(address, pod.namespace(), (a, b) -> a.equals(b) ? a : ""));
      }
      all.values().removeIf(String::isEmpty);
      merged = Map.copyOf(all);
    }
    return Optional.ofNullable(merged);
  }
}
