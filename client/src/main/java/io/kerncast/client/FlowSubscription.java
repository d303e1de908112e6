package io.kerncast.client;

import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayDeque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Flow;
import org.jspecify.annotations.Nullable;

/**
 * Buffers copies of messages for one Flow subscriber, so that its lack of demand delays no other
 * handler.
 */
final class FlowSubscription implements Flow.Subscription, Handler {
  private static final long MAX_BYTES = 32 << 20;

  /** Roughly what the objects around a payload take. */
  private static final int EVENT_OVERHEAD_BYTES = 192;

  private static final int MAX_TOPICS_COUNTED = 1024;

  private final Flow.Subscriber<? super Event> subscriber;
  private final String filter;
  private final ErrorReporter errors;
  private final ArrayDeque<Event> events = new ArrayDeque<>();

  /**
   * How many messages the full buffer has dropped, by topic. Their gaps are queued before any newer
   * event.
   */
  private final Map<String, Long> dropped = new LinkedHashMap<>();

  private long bytes;
  private long demand;
  private boolean cancelled;
  private @Nullable Exception end;

  FlowSubscription(Flow.Subscriber<? super Event> subscriber, String filter, ErrorReporter errors) {
    this.subscriber = Objects.requireNonNull(subscriber);
    this.filter = filter;
    this.errors = errors;
  }

  void start(KerncastClient client) {
    Subscription subscription;
    try {
      subscription = client.subscribe(filter, this);
    } catch (IllegalArgumentException | IllegalStateException e) {
      subscriber.onSubscribe(this);
      subscriber.onError(e);
      return;
    }
    var unused = subscription.end.thenAccept(this::end);
    Thread thread = DaemonThreads.virtualIfPossible(() -> serve(subscription));
    thread.setName("kerncast-flow");
    thread.setUncaughtExceptionHandler(
        (failed, thrown) -> errors.reportThrown("a Flow subscriber of " + filter, thrown));
    thread.start();
  }

  private void serve(Subscription subscription) {
    Exception cause;
    try (subscription) {
      subscription.ready.exceptionally(refusal -> null).join();
      subscriber.onSubscribe(this);
      for (Event event; (event = take()) != null; ) {
        subscriber.onNext(event);
      }
      synchronized (this) {
        cause = cancelled ? null : end;
      }
    } catch (InterruptedException e) {
      cause = e;
    } finally {
      cancel();
    }
    if (cause instanceof ClosedChannelException) {
      subscriber.onComplete();
    } else if (cause != null) {
      subscriber.onError(cause);
    }
  }

  /** Waits for demand and an event. Returns null once the flow has ended. */
  private synchronized @Nullable Event take() throws InterruptedException {
    while (!cancelled) {
      if (events.isEmpty()) {
        queueDropped();
      }
      if (end != null && (events.isEmpty() || !(end instanceof IOException))) {
        break;
      }
      if (demand > 0 && !events.isEmpty()) {
        demand--;
        bytes -= sizeOf(events.element());
        return events.remove();
      }
      wait();
    }
    return null;
  }

  @Override
  public synchronized void onMessage(Message message) {
    if (tryReserve(message)) {
      queue(message.copy());
    } else {
      drop(message.topic(), 1);
    }
  }

  @Override
  public synchronized void onGap(Gap gap) {
    if (tryReserve(gap)) {
      queue(gap);
    } else {
      drop(gap.topic(), gap.messages());
    }
  }

  private boolean tryReserve(Event event) {
    if (bytes + sizeOf(event) + (long) dropped.size() * EVENT_OVERHEAD_BYTES > MAX_BYTES) {
      return false;
    }
    queueDropped();
    return true;
  }

  private void drop(String topic, long messages) {
    boolean counted = dropped.size() < MAX_TOPICS_COUNTED || dropped.containsKey(topic);
    dropped.merge(
        counted ? topic : filter,
        messages,
        (a, b) -> a == Gap.UNKNOWN || b == Gap.UNKNOWN ? Gap.UNKNOWN : a + b);
  }

  private void queueDropped() {
    if (!dropped.isEmpty()) {
      dropped.forEach((topic, messages) -> queue(new Gap(topic, messages, false)));
      dropped.clear();
    }
  }

  private void queue(Event event) {
    if (!cancelled) {
      events.add(event);
      bytes += sizeOf(event);
      notifyAll();
    }
  }

  private static int sizeOf(Event event) {
    return EVENT_OVERHEAD_BYTES + (event instanceof Message message ? message.size() : 0);
  }

  private synchronized void end(Exception cause) {
    if (end == null) {
      end = cause;
    }
    notifyAll();
  }

  @Override
  public synchronized void request(long n) {
    if (n <= 0) {
      end = new IllegalArgumentException("a Flow subscriber must request more than 0");
    } else {
      demand = demand + n < 0 ? Long.MAX_VALUE : demand + n;
    }
    notifyAll();
  }

  @Override
  public synchronized void cancel() {
    cancelled = true;
    // The subscriber may keep this object for long.
    events.clear();
    notifyAll();
  }
}
