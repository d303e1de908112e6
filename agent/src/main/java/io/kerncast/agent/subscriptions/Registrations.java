package io.kerncast.agent.subscriptions;

import io.kerncast.agent.subscriptions.SubscriptionTable.Holder;
import java.net.InetAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;

/** Keeps the topics that clients have named in a REGISTER. Each expires after an hour. */
public final class Registrations {
  private static final long LIFE_NANOS = Duration.ofHours(1).toNanos();

  private final SubscriptionTable table;
  private final SourceQuota quota;
  private final Deadlines<String> ends = new Deadlines<>();
  private final Map<String, InetAddress> firstSources = new HashMap<>();

  public Registrations(SubscriptionTable table, SourceQuota quota) {
    this.table = table;
    this.quota = quota;
  }

  public void register(String topic, InetAddress source, long nowNanos)
      throws LimitReachedException {
    if (!firstSources.containsKey(topic)) {
      quota.requireCapacity(source);
      table.hold(topic, Holder.REGISTRATION);
      quota.take(source);
      firstSources.put(topic, source);
    }
    ends.set(topic, nowNanos + LIFE_NANOS);
  }

  public void expire(long nowNanos) {
    for (String topic : ends.takeDue(nowNanos)) {
      table.release(topic, Holder.REGISTRATION);
      quota.release(Objects.requireNonNull(firstSources.remove(topic)));
    }
  }
}
