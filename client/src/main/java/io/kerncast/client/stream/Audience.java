package io.kerncast.client.stream;

import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;

/** Those in one client who listen to one topic. Times are {@code Long.MAX_VALUE} for "not yet". */
public interface Audience {
  long UNKNOWN = -1;

  /** Where a stream comes from, and how. */
  record Origin(long publisher, Verb verb, boolean repairable) {}

  String topic();

  /** Since when there has been a subscription, without a break. */
  long wantedSince();

  /** When the broker first confirmed one since then. What was sent after that is owed. */
  long owedSince();

  /** The buffer is read-only, and must be left big-endian with its limit at its capacity. */
  void message(Origin origin, ByteBuffer bytes, int start, int end);

  /** So many messages are lost, or an {@link #UNKNOWN} number. */
  void gap(Origin origin, long messages);
}
