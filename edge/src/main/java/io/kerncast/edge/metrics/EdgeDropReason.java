package io.kerncast.edge.metrics;

/** Why a message, or one subscriber's copy of it, was lost. */
public enum EdgeDropReason {
  QUEUE_FULL,
  MEMORY_FULL,
  OFFLINE,
  EXPIRED,
  TOO_LARGE,
  SESSION_ENDED,
  NO_MEMBER,
  REFUSED_BY_CLIENT,
  RESERVED_TOPIC,
  NOT_AUTHORIZED,
  RETAINED_FULL,
  RETAINED_REQUEST,
  BROKER_SEND,
  STREAM_GAP,
  STREAM_BROKEN,
  RING_OVERRUN,
  MALFORMED
}
