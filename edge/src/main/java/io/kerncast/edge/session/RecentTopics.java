package io.kerncast.edge.session;

import java.util.LinkedHashMap;

/** A number for each of the latest topics, as many as fit in about a mebibyte. */
final class RecentTopics {
  private static final int MAX_BYTES = 1 << 20;
  private static final int ENTRY_BYTES = 100;

  private final LinkedHashMap<String, Long> numbers = new LinkedHashMap<>();
  private int bytes;

  void put(String topic, long number) {
    if (numbers.putLast(topic, number) == null) {
      bytes += ENTRY_BYTES + topic.length();
    }
    while (bytes > MAX_BYTES) {
      bytes -= ENTRY_BYTES + numbers.pollFirstEntry().getKey().length();
    }
  }

  /** The lowest of all numbers for a topic that is not among them. */
  long get(String topic) {
    return numbers.getOrDefault(topic, Long.MIN_VALUE);
  }
}
