package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.CustomResource;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.crds.Condition;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.HasConditions;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberStatus;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicStatus;
import io.kerncast.operator.index.ClusterIndex;
import io.kerncast.operator.index.ResourceKey;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import io.kerncast.operator.status.StatusWriter;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;

/** Writes the status of Topics or Subscribers. Agents, not the operator, act on their specs. */
abstract class DeclarationReconciler<
        D extends CustomResource<?, S> & Declaration, S extends HasConditions>
    implements Reconciler<D> {
  /**
   * A new object is not marked Pending for this long. Most become Ready sooner, and then need one
   * status write instead of two.
   */
  private static final Duration PENDING_GRACE = Duration.ofSeconds(10);

  record DesiredStatus<S>(
      Map<String, ConditionValue> conditions, BiFunction<Long, List<Condition>, S> status) {}

  private final IndexEventSources sources;
  private final NamespaceGate gate;
  private final StatusWriter status;

  DeclarationReconciler(IndexEventSources sources, NamespaceGate gate, StatusWriter status) {
    this.sources = sources;
    this.gate = gate;
    this.status = status;
  }

  abstract Optional<DesiredStatus<S>> desiredStatus(D object, ClusterIndex index);

  @Override
  public List<EventSource<?, D>> prepareEventSources(EventSourceContext<D> context) {
    return List.of(
        sources.primary(
            context,
            object -> {
              gate.onDeleted(ResourceKey.to(object));
              status.forget(object);
            }));
  }

  @Override
  public UpdateControl<D> reconcile(D object, Context<D> context) {
    return gate.runOrPark(ResourceKey.to(object), () -> writeStatus(object))
        .orElseGet(UpdateControl::noUpdate);
  }

  private UpdateControl<D> writeStatus(D object) {
    UpdateControl<D> done = UpdateControl.noUpdate();
    DesiredStatus<S> desired = desiredStatus(object, sources.index()).orElse(null);
    if (desired == null) {
      return done;
    }
    if (object.getStatus() == null
        && isNew(object)
        && desired.conditions().values().stream().anyMatch(ConditionReason.PENDING::matches)) {
      return done.rescheduleAfter(PENDING_GRACE);
    }
    status.write(object, desired.conditions(), desired.status());
    return done;
  }

  private static boolean isNew(HasMetadata object) {
    return Instant.parse(object.getMetadata().getCreationTimestamp())
        .plus(PENDING_GRACE)
        .isAfter(Instant.now());
  }

  static final class Topics extends DeclarationReconciler<Topic, TopicStatus> {
    Topics(IndexEventSources sources, NamespaceGate gate, StatusWriter status) {
      super(sources, gate, status);
    }

    @Override
    Optional<DesiredStatus<TopicStatus>> desiredStatus(Topic topic, ClusterIndex index) {
      return index
          .observe(topic)
          .map(
              observed ->
                  new DesiredStatus<>(
                      Map.of(Condition.READY, observed.ready()),
                      (generation, conditions) ->
                          new TopicStatus(
                              generation,
                              topic.topicName(),
                              observed.subscribers(),
                              observed.path(),
                              conditions)));
    }
  }

  static final class Subscribers extends DeclarationReconciler<Subscriber, SubscriberStatus> {
    Subscribers(IndexEventSources sources, NamespaceGate gate, StatusWriter status) {
      super(sources, gate, status);
    }

    @Override
    Optional<DesiredStatus<SubscriberStatus>> desiredStatus(
        Subscriber subscriber, ClusterIndex index) {
      return index
          .observe(subscriber)
          .map(
              observed ->
                  new DesiredStatus<>(
                      observed.conditions(),
                      (generation, conditions) ->
                          new SubscriberStatus(generation, observed.endpoints(), conditions)));
    }
  }
}
