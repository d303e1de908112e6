package io.kerncast.bench.psmark;

import java.util.SplittableRandom;

/** One device's events, in order. The same seed gives every system the same ones. */
final class Schedule {
  enum Event {
    PUBLISH,
    DISCONNECT,
    RECONNECT,
    NOTHING
  }

  private final DeviceType type;
  private final SplittableRandom random;
  private double publishAt;
  private double checkAt;
  private boolean connected = true;

  /** Devices are independent, so each starts at a random point of its periods. */
  Schedule(DeviceType type, SplittableRandom random) {
    this.type = type;
    this.random = random;
    publishAt = random.nextDouble(type.periodMillis());
    checkAt = random.nextDouble(type.checkMillis());
  }

  /** Of the next event, from the trial's start. */
  long dueNanos() {
    return (long) (Math.min(publishAt, checkAt) * 1e6);
  }

  Event next() {
    if (publishAt <= checkAt) {
      publishAt += type.periodMillis();
      return connected ? Event.PUBLISH : Event.NOTHING;
    }
    checkAt += type.checkMillis();
    if (random.nextDouble() >= (connected ? type.disconnectChance() : type.reconnectChance())) {
      return Event.NOTHING;
    }
    connected = !connected;
    return connected ? Event.RECONNECT : Event.DISCONNECT;
  }

  int size() {
    return type.size(random);
  }
}
