package io.kerncast.client;

import io.kerncast.client.lease.Leases;
import io.kerncast.client.stream.StreamSender;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A publisher's subscription to its inbox, the topic on which subscribers send it feedback and
 * replies.
 *
 * <p>At-least-once streams and requests cannot start without the inbox. Sequenced streams only go
 * faster with it, so a refusal is not reported if only they have asked.
 */
final class InboxLease {
  private static final Duration RETRY_AFTER_REFUSAL = Duration.ofSeconds(30);

  final String topic;

  private final StreamSender streams;
  private final PendingRequests requests;
  private final UdpTransport transport;
  private final Consumer<RefusedException> onRefusal;
  private final Leases leases;
  private boolean asked;
  private boolean granted;
  private long requiredSince = ClientClock.NEVER;
  private long retryNanos;
  private Reply.@Nullable Failure lastFailure;

  /** The last ERROR that was assumed to refuse the inbox. An ERROR does not name its request. */
  private Reply.@Nullable Failure presumedRefusal;

  InboxLease(
      long publisher,
      StreamSender streams,
      PendingRequests requests,
      UdpTransport transport,
      ConnectionMonitor connection,
      Consumer<RefusedException> onRefusal) {
    this.requests = requests;
    this.streams = streams;
    this.transport = transport;
    this.onRefusal = onRefusal;
    topic = StreamSender.inbox(publisher);
    leases = new Leases(false, "", transport::send, connection::onOutage);
  }

  /** Whether {@link #tick} should now subscribe to the inbox. */
  boolean isDue(long now) {
    if (requiredSince == ClientClock.NEVER && streams.awaitsInbox()) {
      requiredSince = now;
    }
    return !asked
        && (streams.awaitsInbox()
            || requests.awaitsInbox()
            || (streams.wantsInbox() && now >= retryNanos));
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
    if (leases.onReply(reply, now).isPresent()) {
      granted = true;
      streams.onInboxSubscribed(now);
      requests.onInboxSubscribed();
    }
  }

  void onFailure(Reply.Failure failure, long now) {
    // A publish is only ever refused for its topic.
    boolean ofInbox = !failure.code().equals(ErrorCode.TOPIC.word());
    if (requests.awaitsInbox() && ofInbox) {
      requests.failAll(new RefusedException("the inbox that replies need", failure));
    }
    if (streams.awaitsInbox() || requests.awaitsInbox()) {
      // The ERROR may be for a publish, so the lease keeps retrying.
      lastFailure = failure;
    } else if (asked && !granted) {
      presumedRefusal = failure;
      asked = false;
      retryNanos = now + RETRY_AFTER_REFUSAL.toNanos();
      var unused = leases.clear();
      return;
    }
    report(failure);
  }

  private void report(Reply.Failure failure) {
    onRefusal.accept(new RefusedException("to publish", failure));
  }

  /** Throws if messages have waited longer than the timeout for the broker to grant the inbox. */
  void requireGrantedWithin(Duration timeout) throws IOException {
    if (streams.awaitsInbox() && ClientClock.now() - requiredSince > timeout.toNanos()) {
      if (lastFailure != null) {
        throw new RefusedException("the inbox that at-least-once messages need", lastFailure);
      }
      throw new SocketTimeoutException(
          "messages were not sent: no answer from %s in %d s"
              .formatted(transport.peer(), timeout.toSeconds()));
    }
  }

  void release() {
    transport.sendAll(leases.clear());
  }
}
