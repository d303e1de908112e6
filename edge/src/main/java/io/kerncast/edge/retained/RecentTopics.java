package io.kerncast.edge.retained;

import java.util.LinkedHashMap;

/** Maps the most recently written topics to a number each, within about a mebibyte. */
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

  /** Returns {@code Long.MIN_VALUE} for a topic that is absent or has been evicted. */
  long get(String topic) {
    return numbers.getOrDefault(topic, Long.MIN_VALUE);
  }
}
