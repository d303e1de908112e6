package io.kerncast.operator.index;

import static java.util.Objects.requireNonNullElse;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.agents.IndexedReport;
import io.kerncast.operator.agents.Membership;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;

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
        || before.refusalsOmitted() != after.refusalsOmitted()) {
      enqueueAll();
    } else if (before.brokerReady() != after.brokerReady()) {
      declarations.unconfirmed().forEach(this::enqueue);
    }
  }

  /**
   * Enqueues the objects that {@code reports} list, unless {@code baseline} says the same of them.
   */
  void onReportsChange(
      List<IndexedReport> baseline, List<IndexedReport> reports, Consumer<IndexEntry> onRefusal) {
    Map<String, IndexedReport> baselineByNode = new HashMap<>();
    baseline.forEach(node -> baselineByNode.put(node.nodeName(), node));
    for (IndexedReport node : reports) {
      IndexedReport other = baselineByNode.get(node.nodeName());
      if (node.equals(other)) {
        continue;
      }
      if (other != null && other.report().addressPath() != node.report().addressPath()) {
        enqueueAll();
      }
      for (Refusal refusal : node.report().refused()) {
        if (other == null || !refusal.equals(other.refusedByUid().get(refusal.uid()))) {
          declarations
              .findByUid(refusal.uid())
              .ifPresent(onRefusal.andThen(this::enqueueWithTopics));
        }
      }
      for (TopicReport listed : node.report().topics()) {
        if (other == null
            || !listed.equals(
                (listed.through() == null ? other.topicsByName() : other.rangesByFirstName())
                    .get(listed.name()))) {
          // A range changes whenever it gains a Topic, which does not affect its other Topics.
          declarations
              .topicsBetween(listed.name(), requireNonNullElse(listed.through(), listed.name()))
              .filter(
                  topic ->
                      other == null || topic.reportBy(other).filter(listed::countsLike).isEmpty())
              .forEach(this::enqueue);
        }
      }
    }
  }

  private void enqueueAll() {
    declarations.all().forEach(this::enqueue);
  }
}
