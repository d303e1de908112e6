package io.kerncast.operator;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.readiness.Readiness;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Condition;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerStatus;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.agents.AgentSettings;
import io.kerncast.operator.agents.CleanupPods;
import io.kerncast.operator.edge.EdgeNames;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import io.kerncast.operator.status.StatusWriter;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;

/**
 * The uninstall job, which removes all edges and agents and cleans their nodes' kernels. It runs
 * after the operator has stopped.
 */
final class Uninstall {
  private static final Logger LOG = Logger.getLogger(Uninstall.class);

  /** Shorter than Helm's default timeout, which leaves time to report the nodes not cleaned. */
  private static final Duration TIMEOUT = Duration.ofMinutes(4);

  private static final int MAX_NODES_NAMED = 10;
  private static final Duration POLL = Duration.ofSeconds(1);

  private final KubernetesClient client;
  private final String namespace;
  private final CleanupPods cleanupPods;
  private final StatusWriter status;

  Uninstall(KubernetesClient client, AgentSettings agents, StatusWriter status) {
    this.client = client;
    this.namespace = agents.namespace();
    this.cleanupPods = new CleanupPods(client, agents);
    this.status = status;
  }

  /** Returns whether every node that can be reached is clean. */
  boolean run() {
    Instant deadline = Instant.now().plus(TIMEOUT);
    while (!advance() && Instant.now().isBefore(deadline)) {
      LockSupport.parkNanos(POLL.toNanos());
    }
    // Clear Ready, or a kubectl wait after the next install would return at once.
    List<BrokerNode> left = reports();
    for (PubSubBroker broker : client.resources(PubSubBroker.class).list().getItems()) {
      ConditionValue gone = uninstalledCondition(broker, left);
      status.write(
          broker,
          Map.of(Condition.READY, gone),
          (generation, conditions) ->
              new PubSubBrokerStatus(
                  generation, 0, 0, null, List.of(), null, List.of(), List.of(), conditions));
    }
    return advance();
  }

  /** Helm deletes this job and its log, so the status is where the nodes left over are named. */
  private static ConditionValue uninstalledCondition(PubSubBroker broker, List<BrokerNode> left) {
    List<String> nodes =
        left.stream()
            .map(BrokerNode::getSpec)
            .filter(report -> report.broker().equals(broker.getMetadata().getName()))
            .map(report -> report.node())
            .limit(MAX_NODES_NAMED)
            .toList();
    String rest =
        nodes.isEmpty()
            ? ""
            : " Run kerncast cleanup on the nodes that kubectl get brokernodes lists, such as "
                + String.join(", ", nodes)
                + ".";
    return ConditionReason.UNINSTALLED.withMessage(
        "Kerncast is uninstalled. The broker starts again with the next installation." + rest);
  }

  private boolean advance() {
    // Deleted on every pass, since an operator that is still stopping may recreate them.
    deleteOwned(DaemonSet.class, AgentDaemonSet.SELECTOR);
    deleteOwned(Service.class, AgentDaemonSet.SELECTOR);
    deleteOwned(StatefulSet.class, EdgeNames.SELECTOR);
    deleteOwned(Service.class, EdgeNames.SELECTOR);
    Map<String, Boolean> readyByNode =
        client.nodes().list().getItems().stream()
            .collect(
                Collectors.toMap(node -> node.getMetadata().getName(), Readiness::isNodeReady));
    boolean done = true;
    for (BrokerNode report : reports()) {
      Boolean ready = readyByNode.get(report.getSpec().node());
      try {
        done &=
            ready == null
                ? cleanupPods.deleteReport(report)
                : !ready || cleanupPods.advance(report);
      } catch (KubernetesClientException e) {
        LOG.warnf("Cannot clean node %s yet: %s", report.getSpec().node(), e.getMessage());
        done = false;
      }
    }
    return done;
  }

  /** A user's object may have copied the labels, but it has no broker for an owner. */
  private <T extends HasMetadata> void deleteOwned(Class<T> kind, String selector) {
    client
        .resources(kind)
        .inNamespace(namespace)
        .withLabelSelector(selector)
        .list()
        .getItems()
        .stream()
        .filter(
            object ->
                object.getMetadata().getOwnerReferences().stream()
                    .anyMatch(
                        owner -> owner.getKind().equals(HasMetadata.getKind(PubSubBroker.class))))
        .forEach(object -> client.resource(object).delete());
  }

  private List<BrokerNode> reports() {
    return client.resources(BrokerNode.class).list().getItems();
  }
}
