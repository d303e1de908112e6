package io.kerncast.client;

import io.kerncast.client.lease.Leases;
import io.kerncast.client.stream.StreamSender;
import io.kerncast.client.wire.Reply;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A publisher's subscription to its inbox. At-least-once streams cannot start without it. A busy
 * sequenced stream only goes faster with it, so a refusal is then no problem to report.
 */
final class InboxLease {
  private static final Duration RETRY_AFTER_REFUSAL = Duration.ofSeconds(30);

  final String topic;

  private final StreamSender streams;
  private final Link link;
  private final Problems problems;
  private final Leases leases;
  private boolean asked;
  private boolean granted;
  private long requiredSince = Link.NEVER;
  private long retryNanos;
  private Reply.@Nullable Failure lastFailure;

  /** An ERROR does not name its request. This one was taken for a refusal of the inbox. */
  private Reply.@Nullable Failure presumedRefusal;

  InboxLease(long publisher, StreamSender streams, Link link, Problems problems) {
    this.streams = streams;
    this.link = link;
    this.problems = problems;
    topic = StreamSender.inbox(publisher);
    leases = new Leases(false, link::send);
  }

  /** Whether the streams have come to need a subscription, which {@link #tick} will ask for. */
  boolean isDue(long now) {
    if (requiredSince == Link.NEVER && streams.awaitsInbox()) {
      requiredSince = now;
    }
    return !asked && (streams.awaitsInbox() || (streams.wantsInbox() && now >= retryNanos));
  }

  /** Sends what is due, and returns when to call again. */
  long tick(long now) {
    if (isDue(now)) {
      asked = true;
      presumedRefusal = null;
      leases.add(topic);
    }
    return leases.tick(now);
  }

  void onReply(Reply reply, long now) {
    if (reply instanceof Reply.Subscribed && presumedRefusal != null) {
      // The inbox is granted, so that ERROR was for a publish.
      report(presumedRefusal);
      presumedRefusal = null;
      retryNanos = now;
    }
    if (leases.heed(reply, now).isPresent()) {
      granted = true;
      streams.inboxOpened(now);
    }
  }

  void onFailure(Reply.Failure failure, long now) {
    if (streams.awaitsInbox()) {
      // It may be for a publish, so the lease is not told, and goes on asking.
      lastFailure = failure;
    } else if (asked && !granted) {
      presumedRefusal = failure;
      asked = false;
      retryNanos = now + RETRY_AFTER_REFUSAL.toNanos();
      var _ = leases.clear();
      return;
    }
    report(failure);
  }

  private void report(Reply.Failure failure) {
    problems.report(new RefusedException("to publish", failure));
  }

  /** Throws if messages have waited this long for a broker that has never granted the inbox. */
  void requireGrantedWithin(Duration timeout) throws IOException {
    if (streams.awaitsInbox() && Link.now() - requiredSince > timeout.toNanos()) {
      if (lastFailure != null) {
        throw new RefusedException("the inbox that at-least-once messages need", lastFailure);
      }
      throw new SocketTimeoutException(
          "messages were not sent: no answer from %s in %d s"
              .formatted(link.peer(), timeout.toSeconds()));
    }
  }

  void release() {
    link.sendAll(leases.clear());
  }
}
