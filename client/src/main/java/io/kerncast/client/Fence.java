package io.kerncast.client;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.TopicName;
import java.io.InterruptedIOException;
import java.util.function.Consumer;

/**
 * Shows that the broker has read what a socket has sent, by an UNSUBSCRIBE that changes nothing.
 * The sender's lock guards it.
 */
final class Fence {
  private static final String PREFIX = TopicName.INTERNAL + "flush/";

  private static final long RETRY_NANOS = 200_000_000;
  private static final int TRIES_UNTIL_OUTAGE = 5;

  private final Consumer<Request> toBroker;
  private final ConnectionMonitor connection;
  private final Waiters waiters;
  private long sent;
  private long passed;

  Fence(Consumer<Request> toBroker, ConnectionMonitor connection, Waiters waiters) {
    this.connection = connection;
    this.waiters = waiters;
    this.toBroker = toBroker;
  }

  /** Sends fences until one is answered. Returns false if none is by the deadline. */
  boolean pass(long deadline) throws InterruptedIOException {
    long first = sent + 1;
    for (int tries = 1; !waiters.isOver(deadline); tries++) {
      toBroker.accept(new Request.Unsubscribe(PREFIX + ++sent));
      if (waiters.await(
          () -> passed >= first, Math.min(deadline, ClientClock.now() + RETRY_NANOS))) {
        return true;
      }
      if (tries >= TRIES_UNTIL_OUTAGE) {
        connection.onOutage();
      }
    }
    return false;
  }

  /** Returns whether the reply was for a fence. */
  boolean onReply(Reply reply) {
    if (reply instanceof Reply.Unsubscribed answer && answer.topic().startsWith(PREFIX)) {
      String number = answer.topic().substring(PREFIX.length());
      passed = number.matches("[0-9]{1,18}") ? Math.max(passed, Long.parseLong(number)) : passed;
      return true;
    }
    return false;
  }
}
