package io.kerncast.edge.bridge;

import static java.util.Objects.requireNonNull;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.message.MqttTopics;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Bounds how many filters the edge has at the kernel broker, whose tables are smaller than a fleet
 * of devices. Beyond a budget, a wider filter stands in for many, and the edge matches the messages
 * itself.
 */
final class FilterWidener {
  /** Up to this many filters are used as they are. */
  static final int EXACT = 1024;

  /** A filter that resembles no others may still be used as it is, up to this many. */
  static final int MAX_EXACT = 1536;

  /** Beyond this many wider filters, a new one is {@code #}. */
  static final int MAX_WIDE = 128;

  /** This many filters that differ in the same one level are a family, such as devices' topics. */
  private static final int FAMILY_SIZE = 16;

  private record Choice(String brokerFilter, int references) {}

  private final Map<String, Choice> choices = new HashMap<>();

  /** For each pattern with one level replaced by {@code +}, how many exact filters it covers. */
  private final Map<String, Integer> families = new HashMap<>();

  /** For each wider filter, how many filters it stands in for. */
  private final Map<String, Integer> wide = new HashMap<>();

  private int exactCount;

  /** Returns the filter to subscribe to, which stays the same until the last release. */
  String acquire(String filter) {
    Choice known = choices.get(filter);
    String chosen = known == null ? choose(filter) : known.brokerFilter();
    choices.put(filter, new Choice(chosen, known == null ? 1 : known.references() + 1));
    if (known == null) {
      count(filter, chosen, 1);
    }
    return chosen;
  }

  /** Returns what {@link #acquire} did. */
  String release(String filter) {
    Choice choice = requireNonNull(choices.remove(filter));
    if (choice.references() > 1) {
      choices.put(filter, new Choice(choice.brokerFilter(), choice.references() - 1));
    } else {
      count(filter, choice.brokerFilter(), -1);
    }
    return choice.brokerFilter();
  }

  private void count(String filter, String chosen, int change) {
    if (chosen.equals(filter)) {
      exactCount += change;
      patternsOf(filter).forEach(pattern -> add(families, pattern, change));
    } else {
      add(wide, chosen, change);
    }
  }

  private static void add(Map<String, Integer> counts, String key, int change) {
    counts.merge(key, change, (a, b) -> a + b == 0 ? null : a + b);
  }

  private String choose(String filter) {
    if (exactCount < EXACT || MqttTopics.isInternal(filter)) {
      return filter;
    }
    for (String pattern : patternsOf(filter)) {
      if (wide.containsKey(pattern)
          || (wide.size() < MAX_WIDE && families.getOrDefault(pattern, 0) >= FAMILY_SIZE)) {
        return pattern;
      }
    }
    if (exactCount < MAX_EXACT) {
      return filter;
    }
    String branch = filter.split("/", 2)[0] + "/#";
    // A leading wildcard does not match a name that starts with $.
    boolean isSystem = filter.startsWith("$");
    if (TopicMapping.isUdpFilter(branch)
        && (isSystem || wide.containsKey(branch) || wide.size() < MAX_WIDE)) {
      return branch;
    }
    return isSystem ? filter : "#";
  }

  private static List<String> patternsOf(String filter) {
    String[] levels = filter.split("/", -1);
    List<String> patterns = new ArrayList<>();
    for (int i = filter.startsWith("$") ? 1 : 0; i < levels.length; i++) {
      if (!levels[i].isEmpty() && !TopicFilter.hasWildcard(levels[i])) {
        String[] pattern = levels.clone();
        pattern[i] = "+";
        patterns.add(String.join("/", pattern));
      }
    }
    return patterns;
  }
}
