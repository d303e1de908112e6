package io.kerncast.edge.session;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.limits.Budget;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.metrics.Drop;
import io.kerncast.edge.metrics.Metrics;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.Table;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The retained messages that were published at this edge. */
public final class Retained {
  /** Of two for one topic, on any edges, the higher stamp stands. */
  record Value(Message message, long stamp) {}

  private final Store store;
  private final Metrics metrics;
  private final Budget budget;
  private final NavigableMap<String, Value> byTopic = new TreeMap<>();
  private long highestStamp = Long.MIN_VALUE;
  private long earliestExpiry = Message.NEVER;

  public Retained(Store store, Metrics metrics, Budget budget) {
    this.store = store;
    this.metrics = metrics;
    this.budget = budget;
    metrics.gauge("retained.messages", byTopic::size);
  }

  public void restore() {
    store.read(Table.RETAINED, (_, stored) -> enter(Records.retained(stored)));
  }

  boolean hasRoomFor(Message message) {
    Value old = byTopic.get(message.topic());
    int growth = message.cost() - (old == null ? 0 : old.message().cost());
    return message.payload().length == 0 || growth <= 0 || budget.used() + growth <= budget.limit();
  }

  void put(Value value) {
    enter(value);
    if (store.isPersistent()) {
      store.put(Table.RETAINED, value.message().topic(), Records.encode(value));
    }
  }

  private void enter(Value value) {
    Value old = byTopic.put(value.message().topic(), value);
    budget.take(value.message().cost() - (old == null ? 0 : old.message().cost()));
    earliestExpiry = Math.min(earliestExpiry, value.message().expiresAtMillis());
    highestStamp = Math.max(highestStamp, value.stamp());
  }

  /** Of all that it has ever held. */
  long highestStamp() {
    return highestStamp;
  }

  void remove(String topic) {
    Value old = byTopic.remove(topic);
    if (old != null) {
      budget.give(old.message().cost());
      store.remove(Table.RETAINED, topic);
    }
  }

  @Nullable Value get(String topic) {
    return byTopic.get(topic);
  }

  /** The first match after a topic, or of all after "". Changes between calls do no harm. */
  @Nullable Value next(String filter, String after) {
    String prefix = TopicFilter.commonPrefix(filter);
    NavigableMap<String, Value> rest =
        after.isEmpty() ? byTopic.tailMap(prefix, true) : byTopic.tailMap(after, false);
    boolean exact = !TopicFilter.hasWildcard(filter);
    for (Map.Entry<String, Value> each : rest.entrySet()) {
      if (exact ? !each.getKey().equals(filter) : !each.getKey().startsWith(prefix)) {
        break;
      }
      if (TopicFilter.matches(filter, each.getKey()) && !each.getValue().message().hasExpired()) {
        return each.getValue();
      }
    }
    return null;
  }

  /** The same without a filter. */
  @Nullable Value next(String after) {
    Map.Entry<String, Value> next = byTopic.higherEntry(after);
    return next == null ? null : next.getValue();
  }

  public void expire() {
    if (earliestExpiry > System.currentTimeMillis()) {
      return;
    }
    earliestExpiry = Message.NEVER;
    for (Value value : byTopic.values().toArray(Value[]::new)) {
      if (value.message().hasExpired()) {
        remove(value.message().topic());
        metrics.drop(Drop.EXPIRED);
      } else {
        earliestExpiry = Math.min(earliestExpiry, value.message().expiresAtMillis());
      }
    }
  }
}
