package io.kerncast.operator.status;

import static java.net.HttpURLConnection.HTTP_CONFLICT;
import static java.net.HttpURLConnection.HTTP_NOT_FOUND;
import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.EventBuilder;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import io.kerncast.crds.Condition;
import io.kerncast.crds.HasConditions;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.InstantSource;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.BiFunction;
import org.jboss.logging.Logger;

/** Writes a status if it has changed, and records an event for each condition that needs one. */
public final class StatusWriter {
  private static final Logger LOG = Logger.getLogger(StatusWriter.class);
  private static final String COMPONENT = "kerncast-operator";

  private final KubernetesClient client;
  private final MeterRegistry metrics;
  private final InstantSource clock;
  private final Recoveries recoveries = new Recoveries();

  public StatusWriter(KubernetesClient client, MeterRegistry metrics, InstantSource clock) {
    this.client = client;
    this.metrics = metrics;
    this.clock = clock;
  }

  /**
   * Gives the object the status that {@code build} makes of its generation and conditions.
   *
   * @param values the value of each condition, by type
   */
  public <S extends HasConditions> void write(
      CustomResource<?, S> object,
      Map<String, ConditionValue> values,
      BiFunction<Long, List<Condition>, S> build) {
    metrics.counter("kerncast.operator.reconciles", "kind", object.getKind()).increment();
    S before = object.getStatus();
    long generation = object.getMetadata().getGeneration();
    S after = build.apply(generation, Conditions.of(values, generation, before, clock.instant()));
    if (after.equals(before)) {
      return;
    }
    object.setStatus(after);
    try {
      client.resource(object).updateStatus();
    } catch (KubernetesClientException e) {
      if (e.getCode() == HTTP_CONFLICT || e.getCode() == HTTP_NOT_FOUND) {
        // The cache is stale. Its next update triggers another reconcile.
        return;
      }
      throw e;
    }
    metrics.counter("kerncast.operator.status.writes", "kind", object.getKind()).increment();
    values.forEach(
        (type, value) -> {
          if (Conditions.needsEvent(type, value, before)) {
            recordEvent(object, value);
          }
        });
    recoveries
        .onWrite(object.getMetadata().getUid(), before, values)
        .forEach(event -> recordEvent(object, event));
  }

  /** Drops what is remembered of a deleted object. */
  public void forget(HasMetadata object) {
    recoveries.forget(object.getMetadata().getUid());
  }

  private void recordEvent(HasMetadata object, ConditionValue value) {
    LOG.infof("%s: %s: %s", describe(object), value.reason(), value.message());
    ObjectMeta metadata = object.getMetadata();
    String now = clock.instant().truncatedTo(ChronoUnit.SECONDS).toString();
    var event =
        new EventBuilder()
            .withNewMetadata()
            .withName(metadata.getUid() + "." + UUID.randomUUID())
            // Events about cluster-scoped objects must be in the default namespace.
            .withNamespace(requireNonNullElse(metadata.getNamespace(), "default"))
            .endMetadata()
            .withNewInvolvedObject()
            .withApiVersion(object.getApiVersion())
            .withKind(object.getKind())
            .withNamespace(metadata.getNamespace())
            .withName(metadata.getName())
            .withUid(metadata.getUid())
            .endInvolvedObject()
            .withType(value.eventType() == ConditionValue.EventType.WARNING ? "Warning" : "Normal")
            .withReason(value.reason())
            .withMessage(value.message())
            .withNewSource()
            .withComponent(COMPONENT)
            .endSource()
            .withFirstTimestamp(now)
            .withLastTimestamp(now)
            .withCount(1)
            .build();
    try {
      client.resource(event).create();
    } catch (KubernetesClientException e) {
      // The condition says the same, and a namespace that is being deleted takes no events.
      LOG.warnf("Cannot record an event for %s: %s", describe(object), e.getMessage());
    }
  }

  private static String describe(HasMetadata object) {
    return object.getKind() + " " + Cache.metaNamespaceKeyFunc(object);
  }
}
