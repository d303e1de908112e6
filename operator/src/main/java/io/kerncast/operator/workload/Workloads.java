package io.kerncast.operator.workload;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.kerncast.crds.PubSubBroker;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Writes brokers' DaemonSets. */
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

  public void delete(PubSubBroker broker, DaemonSet live) {
    client.resource(live).delete();
    forget(broker.getMetadata().getName());
  }

  public void forget(String broker) {
    appliedByBroker.remove(broker);
  }
}
