package io.kerncast.agent.subscriptions;

import io.kerncast.agent.subscriptions.SubscriptionTable.Hold;
import io.kerncast.client.wire.RequestException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;

/** Topics named by REGISTER. The protocol cannot take one back, so each lapses in time. */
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

  public void register(String topic, InetAddress source, long nowNanos) throws RequestException {
    if (!firstSources.containsKey(topic)) {
      quota.requireRoom(source);
      table.hold(topic, Hold.REGISTRATION);
      quota.take(source);
      firstSources.put(topic, source);
    }
    ends.set(topic, nowNanos + LIFE_NANOS);
  }

  public void expire(long nowNanos) {
    for (String topic : ends.takeDue(nowNanos)) {
      table.release(topic, Hold.REGISTRATION);
      quota.giveBack(Objects.requireNonNull(firstSources.remove(topic)));
    }
  }
}
