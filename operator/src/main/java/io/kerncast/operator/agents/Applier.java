package io.kerncast.operator.agents;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Writes the objects that brokers own, unless they are as last applied. Comparing with what was
 * sent, and not with what the server holds, keeps server-side defaults from ever looking like a
 * change.
 */
public final class Applier {
  private static final String FIELD_MANAGER = "kerncast-operator";

  // Malformed, forbidden or invalid: an answer about the object, unlike an outage.
  private static final Set<Integer> REFUSALS = Set.of(400, 403, 422);

  private record Key(String broker, String kind, String name) {}

  private record Applied(HasMetadata wanted, HasMetadata result) {
    boolean stillHolds(HasMetadata live) {
      ObjectMeta now = live.getMetadata();
      return result.getMetadata().getUid().equals(now.getUid())
          && now.getAnnotations()
              .entrySet()
              .containsAll(wanted.getMetadata().getAnnotations().entrySet())
          && isUnedited(live);
    }

    private boolean isUnedited(HasMetadata live) {
      // A Service has no generation. Of the others, the cache may still hold an earlier one.
      return live instanceof Service service
          ? service.getSpec().equals(((Service) result).getSpec())
          : live.getMetadata().getGeneration() <= result.getMetadata().getGeneration();
    }
  }

  private final KubernetesClient client;
  private final Map<Key, Applied> applied = new ConcurrentHashMap<>();

  public Applier(KubernetesClient client) {
    this.client = client;
  }

  /**
   * Returns the object as the server held it after the last write.
   *
   * @param live what the cache holds
   */
  public HasMetadata apply(String broker, HasMetadata wanted, @Nullable HasMetadata live) {
    Key key = keyOf(broker, wanted);
    Applied last = applied.get(key);
    if (last != null && live != null && last.wanted().equals(wanted) && last.stillHolds(live)) {
      return last.result();
    }
    HasMetadata result =
        client.resource(wanted).fieldManager(FIELD_MANAGER).forceConflicts().serverSideApply();
    applied.put(key, new Applied(wanted, result));
    return result;
  }

  public void delete(String broker, HasMetadata live) {
    if (!live.isMarkedForDeletion()) {
      client.resource(live).delete();
    }
    applied.remove(keyOf(broker, live));
  }

  public void forget(String broker) {
    applied.keySet().removeIf(key -> key.broker().equals(broker));
  }

  /** The server's words, if it refused the object. Any other failure is worth a retry. */
  public static Optional<String> refusalIn(KubernetesClientException failure) {
    return Optional.ofNullable(failure.getStatus())
        .filter(_ -> REFUSALS.contains(failure.getCode()))
        .map(status -> String.valueOf(status.getMessage()));
  }

  private static Key keyOf(String broker, HasMetadata object) {
    return new Key(broker, object.getKind(), object.getMetadata().getName());
  }
}
