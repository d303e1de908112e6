package io.kerncast.bench.measure;

import io.kerncast.bench.systems.MessageSender;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/**
 * Counts what is sent and received during one trial. Every subscriber is expected to get every
 * message.
 */
public final class Trial {
  final int number;
  final List<SubscriberStats> subscriberStats;
  final AtomicLong sent = new AtomicLong();
  final AtomicLong sentBytes = new AtomicLong();
  final AtomicLong timestampSum = new AtomicLong();
  final AtomicLong unsent = new AtomicLong();

  Trial(int number, int subscribers) {
    this.number = number;
    subscriberStats = Stream.generate(SubscriberStats::new).limit(subscribers).toList();
  }

  /** Sends the first bytes of a direct buffer. */
  public void send(MessageSender sender, ByteBuffer buffer, int bytes, long timestamp)
      throws IOException {
    sent.incrementAndGet();
    sentBytes.addAndGet(bytes);
    timestampSum.addAndGet(timestamp);
    sender.send(buffer.clear().putLong(0, timestamp).putInt(Long.BYTES, number).limit(bytes));
  }

  /** Records messages that were due, but that the publisher fell too far behind to send. */
  public void countUnsent(long messages) {
    unsent.addAndGet(messages);
  }

  /** Returns the lowest message count of any subscriber. */
  long minDelivered() {
    long fewest = Long.MAX_VALUE;
    for (SubscriberStats stats : subscriberStats) {
      fewest = Math.min(fewest, stats.messages());
    }
    return fewest;
  }

  long delivered() {
    return subscriberStats.stream().mapToLong(SubscriberStats::messages).sum();
  }

  /**
   * Waits until every subscriber has this many messages. Returns false if nothing arrives for the
   * timeout.
   */
  boolean await(long messages, Duration timeout) {
    long seen = -1;
    long seenAt = 0;
    for (long pause = 20_000; minDelivered() < messages; pause = Math.min(2 * pause, 1_000_000)) {
      long now = System.nanoTime();
      long delivered = delivered();
      if (delivered != seen) {
        seen = delivered;
        seenAt = now;
      } else if (now - seenAt > timeout.toNanos()) {
        return false;
      }
      LockSupport.parkNanos(pause);
    }
    return true;
  }
}
