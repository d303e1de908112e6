package io.kerncast.operator.index;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.SubscriberReport;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.agents.IndexedReport;
import io.kerncast.operator.agents.Membership;
import io.kerncast.operator.agents.Omissions;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Works out which of one broker's objects a change affects, and enqueues only those for
 * reconciling.
 */
record ReconcileTriggers(
    String broker, DeclarationIndex declarations, Consumer<ResourceKey> queue) {
  void enqueue(IndexEntry entry) {
    queue.accept(entry.key());
  }

  void enqueueWithTopics(IndexEntry entry) {
    enqueue(entry);
    enqueueTopicsNamed(entry.topic());
  }

  void enqueueTopicsNamed(String name) {
    declarations.topicsNamed(name).forEach(this::enqueue);
  }

  /** Enqueues the Subscribers that may gain or lose TopicNameMismatch with this Topic. */
  void onTopicChange(IndexEntry topic) {
    if (!topic.topic().equals(topic.key().name())) {
      declarations.subscribersOf(topic.key().name()).forEach(this::enqueue);
    }
    if (!declarations.topicsWithObjectName(topic.topic()).isEmpty()) {
      declarations.subscribersOf(topic.topic()).forEach(this::enqueue);
    }
  }

  void enqueueBroker() {
    queue.accept(new ResourceKey(PubSubBroker.class, null, broker));
  }

  void onMembershipChange(Membership before, Membership after) {
    Stream.concat(before.cleanups().keySet().stream(), after.cleanups().keySet().stream())
        .filter(report -> before.cleanups().get(report) != after.cleanups().get(report))
        .forEach(report -> queue.accept(new ResourceKey(BrokerNode.class, null, report)));
    if (before.coversCluster() != after.coversCluster()) {
      enqueueAll();
    }
  }

  void onSnapshotChange(BrokerSnapshot before, BrokerSnapshot after) {
    if (before.exists() != after.exists()
        || !before.path().equals(after.path())
        || !before.addressPath().equals(after.addressPath())
        || before.omittedRefusals().anywhere() != after.omittedRefusals().anywhere()) {
      enqueueAll();
      return;
    }
    if (before.brokerReady() != after.brokerReady()) {
      declarations.unconfirmed().forEach(this::enqueue);
    }
    Set<String> former = before.omittedRefusals().namespaces();
    Set<String> current = after.omittedRefusals().namespaces();
    if (!former.equals(current)) {
      declarations.all().stream()
          .filter(
              entry -> former.contains(entry.namespace()) != current.contains(entry.namespace()))
          .forEach(this::enqueue);
    }
  }

  /** Enqueues the service and pods Subscribers whose endpoints may have become known or unknown. */
  void onOmittedSubscribersChange(Omissions changed) {
    if (!changed.equals(Omissions.NONE)) {
      declarations.all().stream()
          .filter(
              entry ->
                  !entry.isTopic() && entry.address() == null && changed.covers(entry.namespace()))
          .forEach(this::enqueue);
    }
  }

  /**
   * Enqueues the objects that {@code node} lists, unless {@code baseline} says the same of them.
   */
  void onReportChange(
      @Nullable IndexedReport baseline, IndexedReport node, Consumer<IndexEntry> onRefusal) {
    for (Refusal refusal : node.report().refused()) {
      if (baseline == null || !refusal.equals(baseline.refusedByUid().get(refusal.uid()))) {
        declarations.findByUid(refusal.uid()).ifPresent(onRefusal.andThen(this::enqueueWithTopics));
      }
    }
    for (SubscriberReport listed : node.report().subscribers()) {
      if (baseline == null || !listed.equals(baseline.subscribersByUid().get(listed.uid()))) {
        declarations.findByUid(listed.uid()).ifPresent(this::enqueue);
      }
    }
    for (TopicReport listed : node.report().topics()) {
      if (baseline == null
          || !listed.equals(
              (listed.through() == null ? baseline.topicsByName() : baseline.rangesByFirstName())
                  .get(listed.name()))) {
        // A range changes whenever it gains a Topic, which does not affect its other Topics.
        declarations
            .topicsIn(listed)
            .filter(
                topic ->
                    baseline == null
                        || topic
                            .reportBy(baseline)
                            .filter(other -> countAlike(listed, other))
                            .isEmpty())
            .forEach(this::enqueue);
      }
    }
  }

  private static boolean countAlike(TopicReport one, TopicReport other) {
    return one.countsLike(other) && one.bypassesHooks() == other.bypassesHooks();
  }

  private void enqueueAll() {
    declarations.all().forEach(this::enqueue);
  }
}
