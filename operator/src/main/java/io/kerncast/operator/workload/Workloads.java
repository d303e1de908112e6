package io.kerncast.operator.workload;

import static java.net.HttpURLConnection.HTTP_CONFLICT;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Writes brokers' DaemonSets, and deletes the reports of agents that are gone. */
public final class Workloads {
  private static final String FIELD_MANAGER = "kerncast-operator";

  private record Applied(DaemonSet wanted, ObjectMeta result) {
    // The cache may still hold an earlier generation. Only a later one is someone else's edit.
    boolean stillHolds(DaemonSet live) {
      return result.getUid().equals(live.getMetadata().getUid())
          && live.getMetadata().getGeneration() <= result.getGeneration()
          && live.getMetadata()
              .getAnnotations()
              .entrySet()
              .containsAll(wanted.getMetadata().getAnnotations().entrySet());
    }
  }

  private final KubernetesClient client;
  private final AgentSettings settings;
  private final Map<String, Applied> appliedByBroker = new ConcurrentHashMap<>();

  public Workloads(KubernetesClient client, AgentSettings settings) {
    this.client = client;
    this.settings = settings;
  }

  /**
   * Applies the broker's DaemonSet unless it is as last applied. Comparing with what was sent, and
   * not with what the server holds, keeps server-side defaults from ever looking like a change.
   */
  public void apply(PubSubBroker broker, @Nullable DaemonSet live) {
    String name = broker.getMetadata().getName();
    DaemonSet wanted = AgentDaemonSet.of(broker, settings);
    Applied last = appliedByBroker.get(name);
    if (last != null && live != null && last.wanted().equals(wanted) && last.stillHolds(live)) {
      return;
    }
    DaemonSet result =
        client.resource(wanted).fieldManager(FIELD_MANAGER).forceConflicts().serverSideApply();
    appliedByBroker.put(name, new Applied(wanted, result.getMetadata()));
  }

  public void forget(String broker) {
    appliedByBroker.remove(broker);
  }

  /** Deletes a report whose node seems to have no agent, if the API server agrees. */
  public void deleteIfAbandoned(BrokerNode report) {
    // An agent writes only on change, so a deletion based on a stale cache might never be repaired.
    boolean hasAgent =
        !client
            .pods()
            .inNamespace(settings.namespace())
            .withLabel(Kerncast.BROKER_LABEL, report.getSpec().broker())
            .withField("spec.nodeName", report.getSpec().node())
            .list()
            .getItems()
            .isEmpty();
    if (hasAgent) {
      return;
    }
    try {
      client
          .resource(report)
          .lockResourceVersion(report.getMetadata().getResourceVersion())
          .delete();
    } catch (KubernetesClientException e) {
      // A conflict means that a new agent has just written it.
      if (e.getCode() != HTTP_CONFLICT) {
        throw e;
      }
    }
  }
}
