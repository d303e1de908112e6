package io.kerncast.operator.ledger;

import static java.util.Objects.requireNonNullElse;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.fleet.Membership;
import io.kerncast.operator.fleet.ServingNode;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Works out which of one broker's objects a change concerns, and asks for just those to be
 * reconciled.
 */
record Wakes(String broker, Declarations declarations, Consumer<Ref> wake) {
  void itself(Entry entry) {
    wake.accept(entry.ref());
  }

  void withTopics(Entry entry) {
    itself(entry);
    topicsNamed(entry.topic());
  }

  void topicsNamed(String name) {
    declarations.topicsNamed(name).forEach(this::itself);
  }

  void theBroker() {
    wake.accept(new Ref(PubSubBroker.class, null, broker));
  }

  void forMembership(Membership before, Membership after) {
    Stream.concat(before.departures().keySet().stream(), after.departures().keySet().stream())
        .filter(report -> before.departures().get(report) != after.departures().get(report))
        .forEach(report -> wake.accept(new Ref(BrokerNode.class, null, report)));
    if (before.coversCluster() != after.coversCluster()) {
      all();
    }
  }

  void forOutlook(Outlook before, Outlook after) {
    if (before.exists() != after.exists()
        || !before.path().equals(after.path())
        || !before.addressPath().equals(after.addressPath())
        || before.refusalsOmitted() != after.refusalsOmitted()) {
      all();
    } else if (before.settled() != after.settled()) {
      declarations.unconfirmed().forEach(this::itself);
    }
  }

  /** Wakes what {@code these} reports mention and {@code others} do not mention alike. */
  void forReports(List<ServingNode> others, List<ServingNode> these, Consumer<Entry> onRefusal) {
    Map<String, ServingNode> othersByName = new HashMap<>();
    others.forEach(node -> othersByName.put(node.name(), node));
    for (ServingNode node : these) {
      ServingNode other = othersByName.get(node.name());
      if (node.equals(other)) {
        continue;
      }
      if (other != null && other.report().addressPath() != node.report().addressPath()) {
        all();
      }
      for (Refusal refusal : node.report().refused()) {
        if (other == null || !refusal.equals(other.refusedByUid().get(refusal.uid()))) {
          declarations.findByUid(refusal.uid()).ifPresent(onRefusal.andThen(this::withTopics));
        }
      }
      for (TopicReport listed : node.report().topics()) {
        if (other == null
            || !listed.equals(
                (listed.through() == null ? other.topicsByName() : other.runsByFirstName())
                    .get(listed.name()))) {
          // A run changes whenever it gains a Topic, which is nothing to the others in it.
          declarations
              .topicsBetween(listed.name(), requireNonNullElse(listed.through(), listed.name()))
              .filter(
                  topic ->
                      other == null || topic.reportBy(other).filter(listed::countsLike).isEmpty())
              .forEach(this::itself);
        }
      }
    }
  }

  private void all() {
    declarations.all().forEach(this::itself);
  }
}
