package io.kerncast.operator.udp;

import static java.net.HttpURLConnection.HTTP_CONFLICT;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Topic;
import io.kerncast.crds.UdpTopic;
import io.kerncast.operator.index.UdpTopicUsage;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/** Keeps a Topic in the operator's namespace for each undeclared name that clients use over UDP. */
public final class UdpTopics {
  private final KubernetesClient client;
  private final String namespace;
  private final Duration retention;
  private final InstantSource clock;
  private final Map<String, UdpTopicPlanner> planners = new ConcurrentHashMap<>();

  public UdpTopics(
      KubernetesClient client, String namespace, Duration retention, InstantSource clock) {
    this.client = client;
    this.namespace = namespace;
    this.retention = retention;
    this.clock = clock;
  }

  /** Returns when to call again, even if nothing changes. */
  public Optional<Duration> reconcile(PubSubBroker broker, UdpTopicUsage usage) {
    UdpTopicPlanner.Plan plan =
        planners
            .computeIfAbsent(broker.getMetadata().getName(), _ -> new UdpTopicPlanner(retention))
            .plan(usage, clock.instant());
    plan.delete()
        .forEach(
            name -> client.resources(Topic.class).inNamespace(namespace).withName(name).delete());
    for (String name : plan.create()) {
      try {
        client.resource(UdpTopic.of(broker, name, namespace)).create();
      } catch (KubernetesClientException e) {
        // The cache has yet to show the last batch.
        if (e.getCode() != HTTP_CONFLICT) {
          throw e;
        }
      }
    }
    return plan.rescheduleAfter();
  }

  public static Optional<ConditionValue> limitExceeded(UdpTopicUsage usage) {
    return usage.inUse().size() <= UdpTopicPlanner.MAX_TOPICS
        ? Optional.empty()
        : Optional.of(
            ConditionReason.TOO_MANY_UDP_TOPICS.withMessage(
                "Clients use more than "
                    + UdpTopicPlanner.MAX_TOPICS
                    + " names that have no Topic. All are served, but only that many are shown; kerncast topics lists a node's."));
  }

  public void forget(String broker) {
    planners.remove(broker);
  }
}
