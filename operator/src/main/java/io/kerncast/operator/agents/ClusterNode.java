package io.kerncast.operator.agents;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Taint;
import io.fabric8.kubernetes.api.model.Toleration;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The parts of a Node that decide whether it gets an agent. A node's heartbeat changes none of
 * them.
 *
 * @param conditionTaints the taints that Kubernetes sets for the node's conditions
 */
public record ClusterNode(
    String name, Map<String, String> labels, List<Taint> taints, List<Taint> conditionTaints) {
  /** Kubernetes sets these taints for temporary conditions, which must not deselect a node. */
  private static final String CONDITION_TAINTS = "node.kubernetes.io/";

  private static final String UNREACHABLE = CONDITION_TAINTS + "unreachable";

  /** Of the condition taints, the DaemonSet controller tolerates all but these by itself. */
  private static final Set<String> NOT_SCHEDULED =
      Set.of(UNREACHABLE, CONDITION_TAINTS + "not-ready");

  public static ClusterNode of(Node node) {
    List<Taint> taints = node.getSpec() == null ? List.of() : node.getSpec().getTaints();
    return new ClusterNode(
        node.getMetadata().getName(),
        Map.copyOf(node.getMetadata().getLabels()),
        taints.stream()
            .filter(
                taint ->
                    !taint.getKey().startsWith(CONDITION_TAINTS)
                        && !taint.getEffect().equals("PreferNoSchedule"))
            .toList(),
        taints.stream().filter(taint -> taint.getKey().startsWith(CONDITION_TAINTS)).toList());
  }

  boolean isUnreachable() {
    return conditionTaints.stream().anyMatch(taint -> taint.getKey().equals(UNREACHABLE));
  }

  /** Whether the broker's DaemonSet counts this node among those that should run a pod. */
  boolean isDesiredBy(PubSubBroker broker) {
    return isSelectedBy(broker)
        && conditionTaints.stream()
            .filter(
                taint ->
                    NOT_SCHEDULED.contains(taint.getKey())
                        && taint.getEffect().equals("NoSchedule"))
            .allMatch(taint -> isTolerated(taint, broker.getSpec()));
  }

  public boolean isSelectedBy(PubSubBroker broker) {
    PubSubBrokerSpec spec = broker.getSpec();
    return !broker.isMarkedForDeletion()
        && labels.entrySet().containsAll(AgentDaemonSet.nodeSelector(spec).entrySet())
        && taints.stream().allMatch(taint -> isTolerated(taint, spec));
  }

  private static boolean isTolerated(Taint taint, PubSubBrokerSpec spec) {
    return spec.tolerations().stream().anyMatch(each -> tolerates(each, taint));
  }

  /** Any operator but Equal is taken to match: in doubt, a node keeps its programs. */
  private static boolean tolerates(Toleration toleration, Taint taint) {
    return isBlankOr(toleration.getKey(), taint.getKey())
        && isBlankOr(toleration.getEffect(), taint.getEffect())
        && (!isBlankOr(toleration.getOperator(), "Equal")
            || requireNonNullElse(toleration.getValue(), "")
                .equals(requireNonNullElse(taint.getValue(), "")));
  }

  private static boolean isBlankOr(@Nullable String given, String value) {
    return given == null || given.isEmpty() || given.equals(value);
  }
}
