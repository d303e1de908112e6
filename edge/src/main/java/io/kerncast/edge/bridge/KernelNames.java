package io.kerncast.edge.bridge;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** MQTT's names and filters in the UDP protocol's terms. A message has one way, so comes once. */
final class KernelNames {
  /** Carries the messages of every topic whose name UDP cannot spell. */
  static final String UNSPELLABLE = TopicName.INTERNAL + "mqtt/other";

  /** Carries the requests for retained messages, and the claims on them. */
  static final String RETAINED = TopicName.INTERNAL + "mqtt/retained";

  private KernelNames() {}

  static boolean isSpellable(String topic) {
    return TopicName.problem(topic).isEmpty();
  }

  static String carrierOf(String topic) {
    return isSpellable(topic) ? topic : UNSPELLABLE;
  }

  /** The kernel filters that bring at least all which an MQTT filter matches. */
  static List<String> filtersFor(String filter) {
    if (!TopicFilter.hasWildcard(filter)) {
      return List.of(carrierOf(filter));
    }
    List<String> filters = new ArrayList<>(forSpellableNames(filter));
    filters.add(UNSPELLABLE);
    return filters;
  }

  private static List<String> forSpellableNames(String filter) {
    if (isSpellableFilter(filter)) {
      return List.of(filter);
    }
    // Wildcards can match nothing, so a filter that is too long may still match a name that is not.
    String shortest = filter.replace("+", "").replaceFirst("/#\\z", "");
    if (!isSpellable(shortest)) {
      return List.of();
    }
    for (int end = filter.lastIndexOf('/'); end >= 0; end = filter.lastIndexOf('/', end - 1)) {
      String wider = filter.substring(0, end) + "/#";
      if (isSpellableFilter(wider)) {
        return List.of(wider);
      }
    }
    // The first level leaves no room for another that is not empty.
    String first = filter.substring(0, filter.indexOf('/'));
    return Stream.of(first, first + "/").filter(KernelNames::isSpellable).toList();
  }

  private static boolean isSpellableFilter(String filter) {
    return !filter.startsWith("@") && TopicFilter.problem(filter).isEmpty();
  }
}
