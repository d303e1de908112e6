package io.kerncast.bench.measure;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.HdrHistogram.Histogram;

/**
 * The count and the latencies of the messages that one subscriber received in one trial. Only one
 * thread writes to it.
 */
final class SubscriberStats {

  /** In nanoseconds, to within 1%. */
  final Histogram latencies = histogram();

  private final AtomicLong messages = new AtomicLong();
  long bytes;
  long timestampSum;
  long latencySum;
  long latencyMax;
  long jitterSum;
  long lastArrival;
  private long lastLatency = -1;
  private int untimed;

  static Histogram histogram() {
    return new Histogram(Duration.ofHours(1).toNanos(), 2);
  }

  /** True for the first message, and then for one in this many. */
  boolean isDueForTiming(int oneIn) {
    boolean due = untimed == 0;
    untimed = due ? oneIn - 1 : untimed - 1;
    return due;
  }

  void time(long timestamp, long now) {
    long latency = Math.clamp(now - timestamp, 0, latencies.getHighestTrackableValue());
    latencies.recordValue(latency);
    latencySum += latency;
    latencyMax = Math.max(latencyMax, latency);
    jitterSum += lastLatency < 0 ? 0 : Math.abs(latency - lastLatency);
    lastLatency = latency;
    lastArrival = now;
  }

  void count(long timestamp, int size) {
    bytes += size;
    timestampSum += timestamp;
    messages.setRelease(messages.getPlain() + 1);
  }

  long messages() {
    return messages.getAcquire();
  }
}
