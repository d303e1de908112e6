package io.kerncast.agent.multicast;

import io.kerncast.bpf.datapath.IpPrefix;
import io.kerncast.bpf.datapath.Selection;
import io.kerncast.client.net.Endpoints;
import java.net.InetAddress;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The senders that a pod wants of one group. An EXCLUDE list is not kept, and neither is a long
 * INCLUDE list: the pod's own kernel applies them.
 *
 * @param included empty unless the mode is {@code INCLUDE}
 */
record SourceFilter(Mode mode, Set<InetAddress> included) {
  enum Mode {
    INCLUDE,
    INCLUDE_MANY,
    EXCLUDE
  }

  static final SourceFilter NONE = new SourceFilter(Mode.INCLUDE, Set.of());

  private static final int MAX_SOURCES = 64;

  /** A device has one host behind it, so its report is the whole truth and needs no query. */
  SourceFilter after(GroupRecord record) {
    List<InetAddress> sources = record.sources();
    Stream<InetAddress> union = Stream.concat(included.stream(), sources.stream());
    return switch (record.type()) {
      case IS_EXCLUDE, TO_EXCLUDE -> new SourceFilter(Mode.EXCLUDE, Set.of());
      case TO_INCLUDE -> including(sources.stream());
      // A long list takes several records.
      case IS_INCLUDE -> mode == Mode.INCLUDE_MANY ? this : including(union);
      case ALLOW -> mode == Mode.INCLUDE ? including(union) : this;
      case BLOCK ->
          mode == Mode.INCLUDE
              ? including(included.stream().filter(each -> !sources.contains(each)))
              : this;
    };
  }

  private static SourceFilter including(Stream<InetAddress> sources) {
    Set<InetAddress> all = sources.collect(Collectors.toUnmodifiableSet());
    return all.size() > MAX_SOURCES
        ? new SourceFilter(Mode.INCLUDE_MANY, Set.of())
        : new SourceFilter(Mode.INCLUDE, all);
  }

  Selection selection() {
    return new Selection(
        included.stream()
            .sorted(Comparator.comparing(Endpoints::format))
            .map(source -> new IpPrefix(source, source.getAddress().length * 8))
            .toList(),
        1,
        false);
  }
}
