package io.kerncast.client.stream;

import io.kerncast.client.net.Numbers;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The subscribers of one stream, as their latest STATUS describes them. */
final class SubscriberTable {
  static final int MAX_SUBSCRIBERS = 1024;

  /** A subscriber that has timed out is ignored this long, unless it catches up sooner. */
  private static final long TIMED_OUT_NANOS = 5_000_000_000L;

  private static final long ACTIVE = Long.MAX_VALUE;
  private static final int MIN_WINDOW = 8;

  /** What Linux may charge a socket for a datagram of any size: a page, and the sk_buff. */
  private static final int MIN_CHARGE_BYTES = 4608;

  /** The result of applying a STATUS. */
  enum Update {
    PROGRESS,
    LOSS,
    IGNORED,
    TABLE_FULL
  }

  private static final class Subscriber {
    long id;
    long position;
    long delivered;
    int window;
    int losses;
    long forgetNanos = ACTIVE;
  }

  private final List<Subscriber> subscribers = new ArrayList<>();
  private final int chargeBytes;
  private final int maxWindow;

  // A summary of the subscribers that have not timed out.
  private boolean hasActive;
  private long slowestPosition;
  private long smallestWindow = Long.MAX_VALUE;
  private long firstForgetNanos = ACTIVE;

  SubscriberTable(int mtu, int maxWindow) {
    this.chargeBytes = Math.max(MIN_CHARGE_BYTES, 2 * mtu + 512);
    this.maxWindow = maxWindow;
  }

  Update update(StreamEnvelope status, long unsent, long now) {
    forgetExpired(now);
    Subscriber subscriber = find(status.subscriber());
    if (status.has(StreamEnvelope.END)) {
      subscribers.remove(subscriber);
      summarize();
      return Update.IGNORED;
    }
    if (subscriber == null) {
      if (subscribers.size() == MAX_SUBSCRIBERS) {
        return Update.TABLE_FULL;
      }
      subscriber = new Subscriber();
      subscriber.id = status.subscriber();
      subscriber.losses = status.losses();
      subscribers.add(subscriber);
    } else if (status.sequence() < subscriber.position) {
      return Update.IGNORED;
    }
    boolean lost = subscriber.forgetNanos == ACTIVE && status.losses() - subscriber.losses > 0;
    subscriber.position = status.sequence();
    subscriber.delivered = Math.max(subscriber.delivered, status.delivered());
    subscriber.window = Numbers.clamp(status.windowBytes() / chargeBytes, MIN_WINDOW, maxWindow);
    subscriber.losses = status.losses();
    if (unsent - subscriber.delivered < subscriber.window) {
      subscriber.forgetNanos = ACTIVE;
    }
    summarize();
    if (subscriber.forgetNanos != ACTIVE) {
      return Update.IGNORED;
    }
    return lost ? Update.LOSS : Update.PROGRESS;
  }

  private @Nullable Subscriber find(long id) {
    for (int i = 0; i < subscribers.size(); i++) {
      if (subscribers.get(i).id == id) {
        return subscribers.get(i);
      }
    }
    return null;
  }

  private void forgetExpired(long now) {
    if (now >= firstForgetNanos) {
      subscribers.removeIf(each -> now >= each.forgetNanos);
      summarize();
    }
  }

  private void summarize() {
    hasActive = false;
    slowestPosition = Long.MAX_VALUE;
    smallestWindow = Long.MAX_VALUE;
    firstForgetNanos = ACTIVE;
    for (int i = 0; i < subscribers.size(); i++) {
      Subscriber each = subscribers.get(i);
      firstForgetNanos = Math.min(firstForgetNanos, each.forgetNanos);
      if (each.forgetNanos == ACTIVE) {
        hasActive = true;
        slowestPosition = Math.min(slowestPosition, each.position);
        smallestWindow = Math.min(smallestWindow, each.window);
      }
    }
  }

  int size() {
    return subscribers.size();
  }

  boolean hasActive() {
    return hasActive;
  }

  long slowestPosition() {
    return slowestPosition;
  }

  long smallestWindow() {
    return smallestWindow;
  }

  /** The first sequence that is beyond some active subscriber's window. */
  long limit(long presumedRead, int congestionWindow) {
    long limit = Long.MAX_VALUE;
    for (int i = 0; i < subscribers.size(); i++) {
      limit = Math.min(limit, limit(subscribers.get(i), presumedRead, congestionWindow));
    }
    return limit;
  }

  private long limit(Subscriber subscriber, long presumedRead, int congestionWindow) {
    if (subscriber.forgetNanos != ACTIVE) {
      return Long.MAX_VALUE;
    }
    // Datagrams after a missing one wait in the subscriber's memory, which is limited too.
    return Math.min(
        Math.max(subscriber.position, presumedRead) + Math.min(subscriber.window, congestionWindow),
        Math.max(subscriber.delivered, presumedRead) + 2L * maxWindow);
  }

  /** Times out the subscribers whose windows block the next datagram. */
  void timeOutBlocking(long presumedRead, int congestionWindow, long unsent, long now) {
    for (Subscriber each : subscribers) {
      if (limit(each, presumedRead, congestionWindow) <= unsent) {
        each.forgetNanos = now + TIMED_OUT_NANOS;
      }
    }
    summarize();
  }
}
