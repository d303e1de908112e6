package io.kerncast.client;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.TopicName;
import java.util.function.Consumer;

/**
 * Shows that the broker has read what a socket has sent, by an UNSUBSCRIBE that changes nothing.
 * The sender's lock guards it.
 */
final class Fence {
  private static final String PREFIX = TopicName.INTERNAL + "flush/";

  private final Consumer<Request> toBroker;
  private long sent;
  private long passed;

  Fence(Consumer<Request> toBroker) {
    this.toBroker = toBroker;
  }

  /** Returns a number for {@link #hasPassed}. The answer to a later fence passes this one too. */
  long send() {
    toBroker.accept(new Request.Unsubscribe(PREFIX + ++sent));
    return sent;
  }

  boolean hasPassed(long number) {
    return passed >= number;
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
