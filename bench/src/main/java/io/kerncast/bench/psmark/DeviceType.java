package io.kerncast.bench.psmark;

import io.kerncast.bench.systems.MessageReceiver;
import io.kerncast.client.Publisher;
import java.util.SplittableRandom;

/**
 * One row of a workload file: a number of devices that behave alike. Their message sizes are
 * normally distributed.
 */
record DeviceType(
    int count,
    double periodMillis,
    double meanBytes,
    double variance,
    double checkMillis,
    double disconnectChance,
    double reconnectChance) {
  DeviceType times(int scale) {
    return new DeviceType(
        count * scale,
        periodMillis,
        meanBytes,
        variance,
        checkMillis,
        disconnectChance,
        reconnectChance);
  }

  /** Sizes are cut off six standard deviations above the mean. */
  int largestBytes() {
    return Math.clamp(
        Math.round(meanBytes + 6 * Math.sqrt(variance)),
        MessageReceiver.HEADER_BYTES,
        Publisher.MAX_STREAM_MESSAGE_BYTES);
  }

  int size(SplittableRandom random) {
    return Math.clamp(
        Math.round(random.nextGaussian(meanBytes, Math.sqrt(variance))),
        MessageReceiver.HEADER_BYTES,
        largestBytes());
  }
}
