package io.kerncast.operator.ledger;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.TopicReport;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Counts the nodes that report each name as used over UDP. */
final class UdpNames {
  private final Map<String, Integer> nodesByName = new HashMap<>();

  /** Adds a node's report, or with {@code by} -1 takes it back. */
  void count(@Nullable BrokerNode report, int by) {
    if (report != null) {
      for (TopicReport topic : report.getStatus().topics()) {
        if (topic.udp()) {
          nodesByName.merge(topic.name(), by, (old, more) -> old + more == 0 ? null : old + more);
        }
      }
    }
  }

  /** Whether this Topic's coming or going bears on the Topics made for UDP. */
  boolean concerns(Entry entry, Declarations declarations) {
    return entry.isTopic()
        && (entry.udpMade()
            || nodesByName.containsKey(entry.topic())
            || declarations.topicsNamed(entry.topic()).stream().anyMatch(Entry::udpMade));
  }

  UdpFacts facts(Declarations declarations) {
    Predicate<String> claimed =
        name -> declarations.topicsNamed(name).stream().anyMatch(topic -> !topic.udpMade());
    return new UdpFacts(
        nodesByName.keySet().stream().filter(claimed.negate()).collect(Collectors.toSet()),
        declarations.udpMade().stream()
            .collect(Collectors.toMap(topic -> topic.ref().name(), Entry::topic)),
        declarations.udpMade().stream()
            .filter(topic -> claimed.test(topic.topic()))
            .map(topic -> topic.ref().name())
            .collect(Collectors.toSet()));
  }
}
