package io.kerncast.edge.bridge;

import java.util.LinkedHashMap;
import java.util.SequencedMap;

/**
 * Decides which topics get a stream of their own. A stream costs memory and heartbeats for half a
 * minute after its last message, so the other topics share one multiplexed stream.
 *
 * <p>A topic changes streams only after it has been idle for longer than a repair can take, which
 * keeps its messages in order.
 */
final class StreamBudget {
  static final int MAX_STREAMS = 2048;

  /** A stream keeps its messages for 30 s, and then lingers for one more. */
  static final int IDLE_SECONDS = 32;

  private static final int BUCKETS = 1 << 16;

  /** When each stream will have ended, the earliest first. */
  private final SequencedMap<String, Integer> ends = new LinkedHashMap<>();

  /** Until when the topics with each hash must stay multiplexed. Their names would be too many. */
  private final int[] multiplexedUntil = new int[BUCKETS];

  /** Notes a message on the topic. The time counts from any start, and is never negative. */
  boolean tryUseOwnStream(String topic, int nowSeconds) {
    while (!ends.isEmpty() && ends.firstEntry().getValue() <= nowSeconds) {
      ends.pollFirstEntry();
    }
    int bucket = topic.hashCode() & (BUCKETS - 1);
    if (ends.containsKey(topic)
        || (ends.size() < MAX_STREAMS && multiplexedUntil[bucket] <= nowSeconds)) {
      ends.putLast(topic, nowSeconds + IDLE_SECONDS);
      return true;
    }
    multiplexedUntil[bucket] = nowSeconds + IDLE_SECONDS;
    return false;
  }
}
