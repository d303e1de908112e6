package io.kerncast.bench.psmark;

import java.util.SplittableRandom;

/** Generates one device's events in order. The same seed gives every system the same events. */
final class DeviceSchedule {
  enum DeviceEvent {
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
  DeviceSchedule(DeviceType type, SplittableRandom random) {
    this.type = type;
    this.random = random;
    publishAt = random.nextDouble(type.periodMillis());
    checkAt = random.nextDouble(type.checkMillis());
  }

  /** Returns when the next event is due, counted from the start of the trial. */
  long dueNanos() {
    return (long) (Math.min(publishAt, checkAt) * 1e6);
  }

  DeviceEvent next() {
    if (publishAt <= checkAt) {
      publishAt += type.periodMillis();
      return connected ? DeviceEvent.PUBLISH : DeviceEvent.NOTHING;
    }
    checkAt += type.checkMillis();
    if (random.nextDouble() >= (connected ? type.disconnectChance() : type.reconnectChance())) {
      return DeviceEvent.NOTHING;
    }
    connected = !connected;
    return connected ? DeviceEvent.RECONNECT : DeviceEvent.DISCONNECT;
  }

  int size() {
    return type.size(random);
  }
}
