package io.kerncast.operator.reconcile;

import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.crds.Condition;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberStatus;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicStatus;
import io.kerncast.operator.ledger.Ledger;
import io.kerncast.operator.status.StatusWriter;
import java.util.List;
import java.util.Map;

/** Keeps the status of Topics or Subscribers. Agents, not the operator, act on their specs. */
abstract class DeclarationReconciler<D extends Declaration> implements Reconciler<D> {
  private final Sources sources;
  private final StatusWriter status;

  DeclarationReconciler(Sources sources, StatusWriter status) {
    this.sources = sources;
    this.status = status;
  }

  abstract void writeStatus(D object, Ledger ledger, StatusWriter writer);

  @Override
  public List<EventSource<?, D>> prepareEventSources(EventSourceContext<D> context) {
    return List.of(sources.primary(context, _ -> {}));
  }

  @Override
  public UpdateControl<D> reconcile(D object, Context<D> context) {
    writeStatus(object, sources.ledger(), status);
    return UpdateControl.noUpdate();
  }

  static final class Topics extends DeclarationReconciler<Topic> {
    Topics(Sources sources, StatusWriter status) {
      super(sources, status);
    }

    @Override
    void writeStatus(Topic topic, Ledger ledger, StatusWriter writer) {
      ledger
          .factsOf(topic)
          .ifPresent(
              facts ->
                  writer.write(
                      topic,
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

  static final class Subscribers extends DeclarationReconciler<Subscriber> {
    Subscribers(Sources sources, StatusWriter status) {
      super(sources, status);
    }

    @Override
    void writeStatus(Subscriber subscriber, Ledger ledger, StatusWriter writer) {
      ledger
          .verdictOn(subscriber)
          .ifPresent(
              ready ->
                  writer.write(subscriber, Map.of(Condition.READY, ready), SubscriberStatus::new));
    }
  }
}
