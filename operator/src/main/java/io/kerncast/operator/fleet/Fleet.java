package io.kerncast.operator.fleet;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The state of one broker's agents.
 *
 * @param nodes how many nodes should run an agent
 * @param readyNodes how many of the serving nodes are at the broker's generation and have met all
 *     peers
 * @param serving the nodes whose report counts: it says ready, and comes from a pod that is Ready
 */
public record Fleet(
    int nodes, int readyNodes, List<ServingNode> serving, Verdict ready, Verdict degraded) {

  /** Where several nodes have a fault, the verdict names the first in the order given. */
  public static Fleet of(
      PubSubBroker broker,
      @Nullable DaemonSet daemonSet,
      Collection<Pod> pods,
      Collection<ServingNode> reports,
      List<Peer> peers) {
    Map<String, Pod> podsByUid =
        pods.stream().collect(Collectors.toMap(pod -> pod.getMetadata().getUid(), pod -> pod));
    List<ServingNode> serving = new ArrayList<>();
    List<String> complaints = new ArrayList<>();
    for (ServingNode node : reports) {
      Pod pod = podsByUid.get(node.report().podUid());
      if (pod == null
          || pod.isMarkedForDeletion()
          || !node.report().brokerUid().equals(broker.getMetadata().getUid())) {
        continue;
      }
      if (node.report().ready() && PodHealth.isReady(pod)) {
        serving.add(node);
      } else if (!node.report().ready() && !node.report().message().isEmpty()) {
        complaints.add(node.message());
      }
    }
    long generation = broker.getMetadata().getGeneration();
    String digest = Peer.digest(peers);
    Set<String> members = peers.stream().map(Peer::node).collect(Collectors.toSet());
    int readyNodes =
        (int)
            serving.stream()
                .filter(node -> node.report().brokerGeneration() == generation)
                .filter(
                    node -> members.contains(node.name()) && node.report().peers().equals(digest))
                .count();
    Rollout rollout = Rollout.of(broker, daemonSet);
    List<String> failures = pods.stream().flatMap(pod -> PodHealth.failure(pod).stream()).toList();

    Verdict ready;
    if (rollout.complete() && readyNodes >= rollout.nodes() && readyNodes == serving.size()) {
      ready = Reason.AGENTS_READY.because("Every selected node is attached and programmed.");
    } else if (!failures.isEmpty()) {
      ready = Reason.AGENT_FAILING.because(firstOf(failures));
    } else if (!complaints.isEmpty()) {
      ready = Reason.AGENT_NOT_READY.because(firstOf(complaints));
    } else {
      ready = rollout.explain(readyNodes, pods.size());
    }
    return new Fleet(
        Math.max(rollout.nodes(), serving.size()),
        readyNodes,
        List.copyOf(serving),
        ready,
        degraded(broker, serving));
  }

  /** The slowest of the serving nodes' paths. */
  public Optional<Hook> path() {
    return serving.stream().map(node -> node.report().path()).max(Comparator.naturalOrder());
  }

  private static Verdict degraded(PubSubBroker broker, List<ServingNode> serving) {
    // Auto promises no particular hook, but whoever chose it expects the kernel to do the copying.
    Hook wanted = broker.getSpec().dataPath().hook().orElse(Hook.TC);
    List<String> fallbacks =
        serving.stream()
            .filter(
                node -> node.report().brokerGeneration() == broker.getMetadata().getGeneration())
            .filter(node -> node.report().path().compareTo(wanted) > 0)
            .map(node -> describeFallback(node, wanted))
            .toList();
    if (!fallbacks.isEmpty()) {
      return Reason.DATA_PATH_UNAVAILABLE.because(firstOf(fallbacks));
    }
    List<String> warnings =
        serving.stream()
            .filter(node -> !node.report().message().isEmpty())
            .map(ServingNode::message)
            .toList();
    if (!warnings.isEmpty()) {
      return Reason.AGENT_WARNING.because(firstOf(warnings));
    }
    List<String> truncated =
        serving.stream()
            .filter(node -> node.report().refusedOmitted() > 0 || node.report().topicsOmitted() > 0)
            .map(
                node ->
                    "Node "
                        + node.name()
                        + " has more than "
                        + NodeReport.MAX_REFUSED
                        + " refusals or "
                        + NodeReport.MAX_TOPICS
                        + " topics to report, so the status of Topics and Subscribers is incomplete.")
            .toList();
    return truncated.isEmpty()
        ? Reason.NO_FALLBACK.because("No node has fallen back to a slower path.")
        : Reason.REPORT_TRUNCATED.because(firstOf(truncated));
  }

  private static String describeFallback(ServingNode node, Hook wanted) {
    return Stream.concat(
            Stream.of(node.report().message()),
            node.report().interfaces().stream()
                .map(device -> device.name() + ": " + device.reason()))
        .filter(cause -> !cause.isEmpty())
        .collect(
            Collectors.joining(
                "; ",
                "Node " + node.name() + " uses " + node.report().path() + ", not " + wanted + ". ",
                ""));
  }

  /** Names one fault, and counts the others. */
  public static String firstOf(List<String> faults) {
    return faults.getFirst()
        + (faults.size() == 1 ? "" : " (and " + (faults.size() - 1) + " more)");
  }
}
