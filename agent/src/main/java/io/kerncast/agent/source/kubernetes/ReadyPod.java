package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.ContainerPort;
import io.fabric8.kubernetes.api.model.IntOrString;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodStatus;
import io.fabric8.kubernetes.client.readiness.Readiness;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Collection;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The summary of a ready pod: what is needed to match it against a selector and send to it. */
record ReadyPod(
    String namespace,
    String name,
    Map<String, String> labels,
    InetAddress address,
    @Nullable InetAddress node,
    Map<String, Integer> udpPorts) {
  static Optional<ReadyPod> of(Pod pod) {
    PodStatus status = pod.getStatus();
    if (pod.isMarkedForDeletion()
        || status == null
        || status.getPodIP() == null
        || !Readiness.isPodReady(pod)) {
      return Optional.empty();
    }
    Map<String, Integer> ports =
        udpPortsOf(pod)
            .filter(port -> port.getName() != null)
            .collect(
                Collectors.toUnmodifiableMap(
                    ContainerPort::getName, ContainerPort::getContainerPort, (first, _) -> first));
    ObjectMeta metadata = pod.getMetadata();
    return Optional.of(
        new ReadyPod(
            metadata.getNamespace().intern(),
            metadata.getName(),
            // A workload's pods repeat the same labels.
            metadata.getLabels().entrySet().stream()
                .collect(
                    Collectors.toUnmodifiableMap(
                        label -> label.getKey().intern(), label -> label.getValue().intern())),
            InetAddress.ofLiteral(status.getPodIP()),
            status.getHostIP() == null ? null : InetAddress.ofLiteral(status.getHostIP()),
            ports));
  }

  static Stream<ContainerPort> udpPortsOf(Pod pod) {
    // A sidecar is an init container.
    return Stream.concat(
            pod.getSpec().getContainers().stream(), pod.getSpec().getInitContainers().stream())
        .flatMap(container -> container.getPorts().stream())
        .filter(port -> "UDP".equals(port.getProtocol()));
  }

  boolean isSelectedBy(DesiredResource.ToPods desired) {
    return desired.namespace().equals(namespace) && desired.target().selector().matches(labels);
  }

  static ResolvedResource resolve(DesiredResource.ToPods desired, Collection<ReadyPod> pods) {
    IntOrString port = desired.target().port();
    Set<DeclaredSubscriber.Target> targets = new HashSet<>();
    TreeSet<String> lacking = new TreeSet<>();
    for (ReadyPod pod : pods) {
      if (pod.isSelectedBy(desired)) {
        Integer number =
            port.getIntVal() != null ? port.getIntVal() : pod.udpPorts.get(port.getStrVal());
        if (number == null) {
          lacking.add(pod.name);
        } else {
          InetSocketAddress endpoint = new InetSocketAddress(pod.address, number);
          targets.add(
              desired.isServedByEveryNode()
                  ? desired.remoteTarget(endpoint, true, pod.node)
                  : new DeclaredSubscriber.Target(endpoint, true, true));
        }
      }
    }
    ResolvedResource resolved = desired.withTargets(targets);
    return lacking.isEmpty()
        ? resolved
        : resolved.withRefusal(
            RefusalReason.PORT_NOT_FOUND,
            "pod " + lacking.first() + " has no UDP containerPort named " + port.getStrVal());
  }
}
