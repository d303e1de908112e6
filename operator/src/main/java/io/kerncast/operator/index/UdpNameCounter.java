package io.kerncast.operator.index;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.TopicReport;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Counts the nodes that report each name as used over UDP. */
final class UdpNameCounter {
  private final Multiset<String> names = new Multiset<>();

  /** Replaces a node's report, and returns whether a name has come into use or gone out of it. */
  boolean replace(@Nullable BrokerNode before, @Nullable BrokerNode after) {
    int atFirst = names.values().size();
    count(after, 1);
    int withBoth = names.values().size();
    count(before, -1);
    return atFirst != withBoth || withBoth != names.values().size();
  }

  private void count(@Nullable BrokerNode report, int delta) {
    if (report != null) {
      report.getStatus().topics().stream()
          .filter(TopicReport::udp)
          .forEach(topic -> names.add(topic.name(), delta));
    }
  }

  /** Whether adding or removing this entry changes which Topics must be auto-created. */
  boolean isAffectedBy(IndexEntry entry, DeclarationIndex declarations) {
    return entry.isTopic()
        && (entry.autoCreated()
            || names.count(entry.topic()) > 0
            || declarations.topicsNamed(entry.topic()).stream().anyMatch(IndexEntry::autoCreated));
  }

  UdpTopicUsage usage(DeclarationIndex declarations) {
    Predicate<String> declared =
        name -> declarations.topicsNamed(name).stream().anyMatch(topic -> !topic.autoCreated());
    return new UdpTopicUsage(
        names.values().stream().filter(declared.negate()).collect(Collectors.toSet()),
        declarations.autoCreated().stream()
            .collect(Collectors.toMap(topic -> topic.key().name(), IndexEntry::topic)),
        declarations.autoCreated().stream()
            .filter(topic -> declared.test(topic.topic()))
            .map(topic -> topic.key().name())
            .collect(Collectors.toSet()));
  }
}
