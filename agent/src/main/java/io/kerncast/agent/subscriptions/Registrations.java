package io.kerncast.agent.subscriptions;

import io.kerncast.agent.subscriptions.SubscriptionTable.Hold;
import io.kerncast.client.wire.RequestException;
import java.time.Duration;

/** Topics named by REGISTER. The protocol cannot take one back, so each lapses in time. */
public final class Registrations {
  private static final long LIFE_NANOS = Duration.ofHours(1).toNanos();

  private final SubscriptionTable table;
  private final Deadlines<String> ends = new Deadlines<>();

  public Registrations(SubscriptionTable table) {
    this.table = table;
  }

  public void register(String topic, long nowNanos) throws RequestException {
    if (!ends.contains(topic)) {
      table.hold(topic, Hold.REGISTRATION);
    }
    ends.set(topic, nowNanos + LIFE_NANOS);
  }

  public void expire(long nowNanos) {
    ends.takeDue(nowNanos).forEach(topic -> table.release(topic, Hold.REGISTRATION));
  }
}
