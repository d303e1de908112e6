package io.kerncast.edge.metrics;

/** Why a message, or one subscriber's copy of it, was lost. */
public enum EdgeDropReason {
  QUEUE_FULL,
  MEMORY_FULL,
  OFFLINE,
  EXPIRED,
  TOO_LARGE,
  SESSION_ENDED,
  REFUSED_BY_CLIENT,
  RESERVED_TOPIC,
  RETAINED_FULL,
  RETAINED_REQUEST,
  BROKER_SEND,
  STREAM_GAP,
  STREAM_BROKEN,
  MALFORMED
}
