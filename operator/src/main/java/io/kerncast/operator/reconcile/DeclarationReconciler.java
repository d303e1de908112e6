package io.kerncast.operator.reconcile;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.CustomResource;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.crds.Condition;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Judged;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberStatus;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicStatus;
import io.kerncast.operator.fleet.Reason;
import io.kerncast.operator.fleet.Verdict;
import io.kerncast.operator.ledger.Ledger;
import io.kerncast.operator.status.StatusWriter;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;

/** Keeps the status of Topics or Subscribers. Agents, not the operator, act on their specs. */
abstract class DeclarationReconciler<D extends CustomResource<?, S> & Declaration, S extends Judged>
    implements Reconciler<D> {
  /** A new object is seldom Pending for longer, and not saying so halves the writes. */
  private static final Duration QUIET_START = Duration.ofSeconds(10);

  record Judgement<S>(Map<String, Verdict> verdicts, BiFunction<Long, List<Condition>, S> status) {}

  private final Sources sources;
  private final StatusWriter status;

  DeclarationReconciler(Sources sources, StatusWriter status) {
    this.sources = sources;
    this.status = status;
  }

  abstract Optional<Judgement<S>> judge(D object, Ledger ledger);

  @Override
  public List<EventSource<?, D>> prepareEventSources(EventSourceContext<D> context) {
    return List.of(sources.primary(context, _ -> {}));
  }

  @Override
  public UpdateControl<D> reconcile(D object, Context<D> context) {
    UpdateControl<D> done = UpdateControl.noUpdate();
    Judgement<S> judgement = judge(object, sources.ledger()).orElse(null);
    if (judgement == null) {
      return done;
    }
    if (object.getStatus() == null
        && isNew(object)
        && judgement.verdicts().values().stream().anyMatch(Reason.PENDING::isOf)) {
      return done.rescheduleAfter(QUIET_START);
    }
    status.write(object, judgement.verdicts(), judgement.status());
    return done;
  }

  private static boolean isNew(HasMetadata object) {
    return Instant.parse(object.getMetadata().getCreationTimestamp())
        .plus(QUIET_START)
        .isAfter(Instant.now());
  }

  static final class Topics extends DeclarationReconciler<Topic, TopicStatus> {
    Topics(Sources sources, StatusWriter status) {
      super(sources, status);
    }

    @Override
    Optional<Judgement<TopicStatus>> judge(Topic topic, Ledger ledger) {
      return ledger
          .factsOf(topic)
          .map(
              facts ->
                  new Judgement<>(
                      Map.of(Condition.READY, facts.ready()),
                      (generation, conditions) ->
                          new TopicStatus(
                              generation,
                              topic.topicName(),
                              facts.subscribers(),
                              facts.path(),
                              conditions)));
    }
  }

  static final class Subscribers extends DeclarationReconciler<Subscriber, SubscriberStatus> {
    Subscribers(Sources sources, StatusWriter status) {
      super(sources, status);
    }

    @Override
    Optional<Judgement<SubscriberStatus>> judge(Subscriber subscriber, Ledger ledger) {
      return ledger
          .verdictsOn(subscriber)
          .map(verdicts -> new Judgement<>(verdicts, SubscriberStatus::new));
    }
  }
}
