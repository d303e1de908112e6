package io.kerncast.cli;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.time.Duration;

/** Keeps a subscription alive. It ends by itself if this process is killed. */
final class Lease {
  /** Long enough to outlast an agent's upgrade, during which renewals go unanswered. */
  private static final int SECONDS = 300;

  private static final Duration RENEW_EVERY = Duration.ofSeconds(5);

  private final Connection connection;
  private final String topic;
  private final long startNanos = System.nanoTime();
  private long dueNanos = startNanos;
  private boolean granted;

  Lease(Connection connection, String topic) {
    this.connection = connection;
    this.topic = topic;
  }

  /** Asks for the subscription if that is due. */
  void keep() throws IOException {
    long now = System.nanoTime();
    if (!granted && now - startNanos > Connection.GIVE_UP_AFTER.toNanos()) {
      throw connection.silence();
    }
    if (now >= dueNanos) {
      dueNanos = now + Connection.RETRY_AFTER.toNanos();
      connection.send(new Request.Subscribe(topic, SECONDS));
    }
  }

  void heed(Reply reply) {
    if (reply.equals(new Reply.Subscribed(topic))) {
      if (!granted) {
        System.err.println("subscribed to " + topic);
      }
      granted = true;
      dueNanos = System.nanoTime() + RENEW_EVERY.toNanos();
    }
  }

  boolean isGranted() {
    return granted;
  }

  /** Also runs in a shutdown hook, beside the thread that receives. */
  void giveUp() {
    try {
      connection.send(new Request.Unsubscribe(topic));
    } catch (IOException e) {
      // The socket is closed or the broker is gone, and the lease will lapse.
    }
  }
}
