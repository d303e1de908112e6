package io.kerncast.operator.index;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.TopicReport;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Counts the nodes that report each name as used over UDP. */
final class UdpNameCounter {
  private final Map<String, Integer> nodesByName = new HashMap<>();

  /** Adds a node's report if {@code delta} is 1, and removes it if {@code delta} is -1. */
  void count(@Nullable BrokerNode report, int delta) {
    if (report != null) {
      for (TopicReport topic : report.getStatus().topics()) {
        if (topic.udp()) {
          nodesByName.merge(
              topic.name(), delta, (old, more) -> old + more == 0 ? null : old + more);
        }
      }
    }
  }

  /** Whether adding or removing this entry changes which Topics must be auto-created. */
  boolean isAffectedBy(IndexEntry entry, DeclarationIndex declarations) {
    return entry.isTopic()
        && (entry.autoCreated()
            || nodesByName.containsKey(entry.topic())
            || declarations.topicsNamed(entry.topic()).stream().anyMatch(IndexEntry::autoCreated));
  }

  UdpTopicUsage usage(DeclarationIndex declarations) {
    Predicate<String> declared =
        name -> declarations.topicsNamed(name).stream().anyMatch(topic -> !topic.autoCreated());
    return new UdpTopicUsage(
        nodesByName.keySet().stream().filter(declared.negate()).collect(Collectors.toSet()),
        declarations.autoCreated().stream()
            .collect(Collectors.toMap(topic -> topic.key().name(), IndexEntry::topic)),
        declarations.autoCreated().stream()
            .filter(topic -> declared.test(topic.topic()))
            .map(topic -> topic.key().name())
            .collect(Collectors.toSet()));
  }
}
