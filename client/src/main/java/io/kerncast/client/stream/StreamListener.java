package io.kerncast.client.stream;

import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;

/**
 * Receives the messages and gaps of all streams on one topic. A time that has not come yet is
 * {@code Long.MAX_VALUE}.
 */
public interface StreamListener {
  long UNKNOWN = -1;

  /** A stream's publisher, verb and guarantee. */
  record Origin(long publisher, Verb verb, boolean repairable) {}

  String topic();

  /** Since when the topic has had a subscription, without a break. */
  long subscribedSince();

  /**
   * When the broker first confirmed such a subscription. Every message sent after that must be
   * delivered or reported as a gap.
   */
  long confirmedSince();

  /**
   * Takes a message. The buffer is read-only, and must be left big-endian with its limit at its
   * capacity.
   */
  void onMessage(Origin origin, ByteBuffer bytes, int start, int end);

  /** Takes the number of lost messages, which may be {@link #UNKNOWN}. */
  void onGap(Origin origin, long messages);
}
