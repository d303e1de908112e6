package io.kerncast.client;

import io.kerncast.client.stream.TokenBucket;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Reply.Probed.Verdict;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Finds out whether a Topic's allowPublish or rateLimit stops at-least-once messages. The kernel
 * drops those without an answer, so each topic is probed before and after its messages. The
 * sender's lock guards it.
 */
final class RefusalDetector {
  private static final long INTERVAL_NANOS = 1_000_000_000;
  private static final int MAX_IN_FLIGHT = 32;
  private static final int MAX_TOPICS = 65_536;

  /** Is told of a refusal. It is {@code certain} if no repair can make up for it. */
  interface Listener {
    void onRefused(RefusedException refusal, boolean certain);
  }

  private static final class Watch {
    final String topic;
    boolean queued;
    long dueNanos;
    Reply.@Nullable Probed previous;

    Watch(String topic) {
      this.topic = topic;
    }
  }

  private final Prober prober;
  private final Listener listener;
  private final Map<String, Watch> watches = new HashMap<>();

  /** The topics with messages since their last probe, by the time of the next. */
  private final ArrayDeque<Watch> queue = new ArrayDeque<>();

  private final TokenBucket rateLimit = new TokenBucket(200, MAX_IN_FLIGHT);
  private long pausedUntil;
  private int hurried;
  private int inFlight;

  RefusalDetector(Prober prober, Listener listener) {
    this.prober = prober;
    this.listener = listener;
  }

  /** Call before the message is sent. Returns whether {@link #dueNanos} may have changed. */
  boolean onPublish(String topic, long now) {
    Watch watch = watches.get(topic);
    if (watch == null) {
      if (watches.size() == MAX_TOPICS) {
        watches.clear();
      }
      watch = new Watch(topic);
      watches.put(topic, watch);
    }
    if (watch.queued || queue.size() == MAX_TOPICS) {
      return false;
    }
    if (now - watch.dueNanos > INTERVAL_NANOS || watch.dueNanos == 0) {
      // What was dropped while this client was idle is not its own.
      watch.previous = null;
      if (inFlight < MAX_IN_FLIGHT && rateLimit.tryTake(now)) {
        probe(watch, now);
      }
    }
    watch.queued = true;
    watch.dueNanos = now + INTERVAL_NANOS;
    queue.add(watch);
    return true;
  }

  /** Has all topics with unchecked messages probed without delay. */
  void hurry() {
    hurried = queue.size();
  }

  boolean isHurrying() {
    return hurried > 0 || inFlight > 0;
  }

  void tick(long now) {
    while (dueNanos() <= now) {
      if (hurried > 0) {
        hurried--;
      } else if (!rateLimit.tryTake(now)) {
        pausedUntil = now + INTERVAL_NANOS / 10;
        return;
      }
      Watch watch = queue.remove();
      watch.queued = false;
      probe(watch, now);
    }
  }

  long dueNanos() {
    if (queue.isEmpty() || inFlight >= MAX_IN_FLIGHT) {
      return ClientClock.NEVER;
    }
    return hurried > 0 ? 0 : Math.max(pausedUntil, queue.element().dueNanos);
  }

  private void probe(Watch watch, long now) {
    inFlight++;
    prober.probe(
        watch.topic,
        now,
        answer -> {
          inFlight--;
          answer.ifPresent(probed -> onAnswer(watch, probed));
        });
  }

  private void onAnswer(Watch watch, Reply.Probed probed) {
    Reply.Probed previous = watch.previous;
    watch.previous = probed;
    // A topic without subscribers counts every publish as a drop.
    boolean dropped =
        previous == null
            ? probed.verdict() == Verdict.LIMITED && probed.drops() > 0
            : previous.subscribed() && probed.drops() > previous.drops();
    if (probed.verdict() == Verdict.REFUSED) {
      listener.onRefused(RefusedException.byAllowPublish(watch.topic), true);
    } else if (dropped && probed.subscribed()) {
      listener.onRefused(RefusedException.byRateLimit(watch.topic), false);
    }
  }
}
