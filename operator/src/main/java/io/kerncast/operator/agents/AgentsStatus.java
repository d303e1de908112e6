package io.kerncast.operator.agents;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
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
 * The combined status of one broker's agents.
 *
 * @param nodes how many nodes should run an agent
 * @param readyNodes how many of the serving nodes are at the broker's generation and have met all
 *     peers
 * @param serving the nodes whose report counts: it says ready, and comes from a pod that is Ready
 *     on a node that is not lost
 */
public record AgentsStatus(
    int nodes,
    int readyNodes,
    List<IndexedReport> serving,
    List<String> lostNodes,
    ConditionValue ready,
    ConditionValue degraded) {

  /** If several nodes have a fault, the condition names the first in the order given. */
  public static AgentsStatus of(
      PubSubBroker broker,
      @Nullable DaemonSet daemonSet,
      Map<String, ClusterNode> nodes,
      Collection<Pod> pods,
      Collection<IndexedReport> reports,
      List<Peer> peers) {
    Map<String, Pod> podsByUid =
        pods.stream().collect(Collectors.toMap(pod -> pod.getMetadata().getUid(), pod -> pod));
    List<IndexedReport> serving = new ArrayList<>();
    List<IndexedReport> notReady = new ArrayList<>();
    for (IndexedReport node : reports) {
      Pod pod = podsByUid.get(node.report().podUid());
      // A deleted node's pod looks Ready until it is collected.
      if (pod == null
          || !nodes.containsKey(node.nodeName())
          || pod.isMarkedForDeletion()
          || !node.report().brokerUid().equals(broker.getMetadata().getUid())) {
        continue;
      }
      if (node.report().ready() && PodHealth.isReady(pod)) {
        serving.add(node);
      } else if (!node.report().ready() && !node.report().message().isEmpty()) {
        notReady.add(node);
      }
    }
    LostNodes lost = LostNodes.of(broker, nodes, peers, serving);
    serving.removeIf(node -> lost.contains(node.nodeName()));
    List<String> agentErrors =
        notReady.stream()
            .filter(node -> !lost.contains(node.nodeName()))
            .map(IndexedReport::message)
            .toList();
    long generation = broker.getMetadata().getGeneration();
    String digest = Peer.digest(peers);
    Set<String> peerNodes = peers.stream().map(Peer::node).collect(Collectors.toSet());
    int readyNodes =
        (int)
            serving.stream()
                .filter(node -> node.report().brokerGeneration() == generation)
                .filter(
                    node ->
                        peerNodes.contains(node.nodeName()) && node.report().peers().equals(digest))
                .count();
    Rollout rollout = liveRollout(broker, daemonSet, nodes.values(), pods, lost);
    List<String> failures =
        pods.stream()
            .filter(pod -> !lost.contains(pod.getSpec().getNodeName()))
            .flatMap(pod -> PodHealth.failure(pod).stream())
            .toList();

    ConditionValue ready;
    if (rollout.complete() && readyNodes >= rollout.nodes() && readyNodes == serving.size()) {
      ready =
          ConditionReason.AGENTS_READY.withMessage(
              lost.names().isEmpty()
                  ? "Every selected node is attached and programmed."
                  : "Every selected node that is not lost is attached and programmed.");
    } else if (rollout.current() && rollout.nodes() == 0 && !lost.names().isEmpty()) {
      ready = ConditionReason.ALL_NODES_LOST.withMessage("Every selected node is lost.");
    } else if (!failures.isEmpty()) {
      ready = ConditionReason.AGENT_FAILING.withMessage(firstOf(failures));
    } else if (!agentErrors.isEmpty()) {
      ready = ConditionReason.AGENT_NOT_READY.withMessage(firstOf(agentErrors));
    } else {
      ready = rollout.whyNotReady(readyNodes, pods.size());
    }
    return new AgentsStatus(
        Math.max(rollout.nodes(), serving.size()) + lost.names().size(),
        readyNodes,
        List.copyOf(serving),
        lost.names().stream().limit(Peer.MAX).toList(),
        ready,
        lost.degraded().orElseGet(() -> degraded(broker, serving)));
  }

  private static Rollout liveRollout(
      PubSubBroker broker,
      @Nullable DaemonSet daemonSet,
      Collection<ClusterNode> nodes,
      Collection<Pod> pods,
      LostNodes lost) {
    long liveNodes =
        nodes.stream()
            .filter(node -> !lost.contains(node.name()) && node.isDesiredBy(broker))
            .count();
    long updatedPods =
        pods.stream()
            .filter(
                pod ->
                    lost.contains(pod.getSpec().getNodeName()) && Rollout.isUpdated(pod, daemonSet))
            .count();
    return Rollout.of(broker, daemonSet)
        .without(lost.names().size(), (int) liveNodes, (int) updatedPods);
  }

  /** The slowest of the serving nodes' paths. */
  public Optional<Hook> path() {
    return serving.stream().map(node -> node.report().path()).max(Comparator.naturalOrder());
  }

  private static ConditionValue degraded(PubSubBroker broker, List<IndexedReport> serving) {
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
      return ConditionReason.DATA_PATH_UNAVAILABLE.withMessage(firstOf(fallbacks));
    }
    List<String> warnings =
        serving.stream()
            .filter(node -> !node.report().message().isEmpty())
            .map(IndexedReport::message)
            .toList();
    if (!warnings.isEmpty()) {
      return ConditionReason.AGENT_WARNING.withMessage(firstOf(warnings));
    }
    List<String> truncated =
        serving.stream().flatMap(node -> describeTruncation(node).stream()).toList();
    return truncated.isEmpty()
        ? ConditionReason.NO_FALLBACK.withMessage("No node has fallen back to a slower path.")
        : ConditionReason.REPORT_TRUNCATED.withMessage(firstOf(truncated));
  }

  private static Optional<String> describeTruncation(IndexedReport node) {
    NodeReport report = node.report();
    String list;
    if (report.refusedOmitted() > 0) {
      list =
          NodeReport.MAX_REFUSED
              + " refusals to report, so the status of Topics and Subscribers"
              + in(report.refusedOmittedIn());
    } else if (report.topicsOmitted() > 0) {
      list = NodeReport.MAX_TOPICS + " topics to report, so the status of Topics";
    } else if (report.subscribersOmitted() > 0) {
      list =
          NodeReport.MAX_SUBSCRIBERS
              + " Subscribers to report, so the status of Subscribers"
              + in(report.subscribersOmittedIn());
    } else {
      return Optional.empty();
    }
    return Optional.of("Node " + node.nodeName() + " has more than " + list + " is incomplete.");
  }

  private static String in(List<String> namespaces) {
    return namespaces.isEmpty()
        ? ""
        : (namespaces.size() == 1 ? " in namespace " : " in namespaces ")
            + String.join(", ", namespaces);
  }

  private static String describeFallback(IndexedReport node, Hook wanted) {
    return Stream.concat(
            Stream.of(node.report().message()),
            node.report().interfaces().stream()
                .map(device -> device.name() + ": " + device.reason()))
        .filter(cause -> !cause.isEmpty())
        .collect(
            Collectors.joining(
                "; ",
                "Node "
                    + node.nodeName()
                    + " uses "
                    + node.report().path()
                    + ", not "
                    + wanted
                    + ". ",
                ""));
  }

  /** Names one fault, and counts the others. */
  public static String firstOf(List<String> faults) {
    return faults.getFirst()
        + (faults.size() == 1 ? "" : " (and " + (faults.size() - 1) + " more)");
  }
}
