package io.kerncast.edge.retained;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.StoreTable;
import java.time.InstantSource;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Holds the retained messages that were published at this edge, in memory and in the store. */
public final class RetainedMessages {
  private final Store store;
  private final EdgeMetrics metrics;
  private final MemoryPool memory;
  private final InstantSource clock;
  private final NavigableMap<String, RetainedMessage> byTopic = new TreeMap<>();
  private long highestVersion = Long.MIN_VALUE;
  private long earliestExpiry = ApplicationMessage.NEVER;

  public RetainedMessages(
      Store store, EdgeMetrics metrics, MemoryPool memory, InstantSource clock) {
    this.store = store;
    this.metrics = metrics;
    this.memory = memory;
    this.clock = clock;
    metrics.gauge("retained.messages", byTopic::size);
  }

  public void restore() {
    store.read(StoreTable.RETAINED, (_, stored) -> index(RetainedMessage.decode(stored)));
  }

  boolean hasCapacityFor(ApplicationMessage message) {
    RetainedMessage old = byTopic.get(message.topic());
    int growth = message.memoryBytes() - (old == null ? 0 : old.message().memoryBytes());
    return message.payload().length == 0 || growth <= 0 || memory.used() + growth <= memory.limit();
  }

  void put(RetainedMessage retained) {
    index(retained);
    if (store.isPersistent()) {
      store.put(StoreTable.RETAINED, retained.message().topic(), retained.encode());
    }
  }

  private void index(RetainedMessage retained) {
    RetainedMessage old = byTopic.put(retained.message().topic(), retained);
    memory.reserve(
        retained.message().memoryBytes() - (old == null ? 0 : old.message().memoryBytes()));
    earliestExpiry = Math.min(earliestExpiry, retained.message().expiresAtMillis());
    highestVersion = Math.max(highestVersion, retained.version());
  }

  /** The highest version that it has held, including those since removed. */
  long highestVersion() {
    return highestVersion;
  }

  void remove(String topic) {
    RetainedMessage old = byTopic.remove(topic);
    if (old != null) {
      memory.release(old.message().memoryBytes());
      store.remove(StoreTable.RETAINED, topic);
    }
  }

  @Nullable RetainedMessage get(String topic) {
    return byTopic.get(topic);
  }

  /** The first unexpired match after the given topic. Pass "" to start at the beginning. */
  @Nullable RetainedMessage next(String filter, String after) {
    String prefix = TopicFilter.commonPrefix(filter);
    NavigableMap<String, RetainedMessage> rest =
        after.isEmpty() ? byTopic.tailMap(prefix, true) : byTopic.tailMap(after, false);
    boolean exact = !TopicFilter.hasWildcard(filter);
    for (Map.Entry<String, RetainedMessage> each : rest.entrySet()) {
      if (exact ? !each.getKey().equals(filter) : !each.getKey().startsWith(prefix)) {
        break;
      }
      if (TopicFilter.matches(filter, each.getKey())
          && !each.getValue().message().hasExpired(clock)) {
        return each.getValue();
      }
    }
    return null;
  }

  /** The first message of any topic after the given one. */
  @Nullable RetainedMessage next(String after) {
    Map.Entry<String, RetainedMessage> next = byTopic.higherEntry(after);
    return next == null ? null : next.getValue();
  }

  public void dropExpired() {
    if (earliestExpiry > clock.millis()) {
      return;
    }
    earliestExpiry = ApplicationMessage.NEVER;
    for (RetainedMessage retained : byTopic.values().toArray(RetainedMessage[]::new)) {
      if (retained.message().hasExpired(clock)) {
        remove(retained.message().topic());
        metrics.drop(EdgeDropReason.EXPIRED);
      } else {
        earliestExpiry = Math.min(earliestExpiry, retained.message().expiresAtMillis());
      }
    }
  }
}
