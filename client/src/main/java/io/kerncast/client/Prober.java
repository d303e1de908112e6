package io.kerncast.client;

import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** Asks the broker what becomes of publishes on a topic. The sender's lock guards it. */
final class Prober {
  private static final long RETRY_NANOS = 100_000_000;
  private static final int TRIES = 3;

  /** An older broker is asked again after this long, since it may have been upgraded. */
  private static final long UNSUPPORTED_NANOS = 30_000_000_000L;

  private record Pending(
      Request.Probe probe, Consumer<Optional<Reply.Probed>> then, int tries, long retryNanos) {}

  private final Consumer<Request> toBroker;

  /** In the order of their retries. */
  private final Map<Integer, Pending> pending = new LinkedHashMap<>();

  private int number;
  private long unsupportedUntil = Long.MIN_VALUE;

  Prober(Consumer<Request> toBroker) {
    this.toBroker = toBroker;
  }

  /** {@code then} gets nothing if the broker is silent, or too old to know the request. */
  void probe(String topic, long now, Consumer<Optional<Reply.Probed>> then) {
    if (now < unsupportedUntil) {
      then.accept(Optional.empty());
    } else {
      number = number % Request.Probe.MAX_NUMBER + 1;
      send(new Request.Probe(topic, number), then, 1, now);
    }
  }

  private void send(
      Request.Probe probe, Consumer<Optional<Reply.Probed>> then, int tries, long now) {
    pending.put(probe.number(), new Pending(probe, then, tries, now + RETRY_NANOS));
    toBroker.accept(probe);
  }

  /** Returns whether the reply was for a probe. */
  boolean onReply(Reply reply, long now) {
    if (reply instanceof Reply.Probed probed) {
      Pending answered = pending.remove(probed.number());
      if (answered != null) {
        answered.then().accept(Optional.of(probed));
      }
      return true;
    }
    // A probe is the only request of this socket that an older broker cannot parse.
    if (number > 0
        && reply instanceof Reply.Failure failure
        && failure.code().equals(ErrorCode.MALFORMED.word())) {
      unsupportedUntil = now + UNSUPPORTED_NANOS;
      List<Pending> unanswerable = List.copyOf(pending.values());
      pending.clear();
      unanswerable.forEach(each -> each.then().accept(Optional.empty()));
      return true;
    }
    return false;
  }

  void tick(long now) {
    while (dueNanos() <= now) {
      Pending oldest = pending.values().iterator().next();
      pending.remove(oldest.probe().number());
      if (oldest.tries() < TRIES) {
        send(oldest.probe(), oldest.then(), oldest.tries() + 1, now);
      } else {
        oldest.then().accept(Optional.empty());
      }
    }
  }

  long dueNanos() {
    return pending.isEmpty() ? ClientClock.NEVER : pending.values().iterator().next().retryNanos();
  }
}
