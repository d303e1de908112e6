package io.kerncast.operator.udp;

import static java.net.HttpURLConnection.HTTP_CONFLICT;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Topic;
import io.kerncast.crds.UdpTopic;
import io.kerncast.operator.fleet.Reason;
import io.kerncast.operator.fleet.Verdict;
import io.kerncast.operator.ledger.UdpFacts;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/** Keeps a Topic in the operator's namespace for each name that clients use over UDP alone. */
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
  public Optional<Duration> mirror(PubSubBroker broker, UdpFacts facts) {
    UdpTopicPlanner.Plan plan =
        planners
            .computeIfAbsent(broker.getMetadata().getName(), _ -> new UdpTopicPlanner(retention))
            .plan(facts, clock.instant());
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
    return plan.again();
  }

  public static Optional<Verdict> overflow(UdpFacts facts) {
    return facts.inUse().size() <= UdpTopicPlanner.MAX_TOPICS
        ? Optional.empty()
        : Optional.of(
            Reason.TOO_MANY_UDP_TOPICS.because(
                "Clients use more than "
                    + UdpTopicPlanner.MAX_TOPICS
                    + " names that have no Topic. All are served, but only that many are shown; kerncast topics lists a node's."));
  }

  public void forget(String broker) {
    planners.remove(broker);
  }
}
