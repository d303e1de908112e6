package io.kerncast.edge.queue;

/** Feeds a new subscription's retained messages into an {@link Outbox}, as fast as it drains. */
public interface RetainedCursor {
  /** Moves on by one retained message. Returns false if there was none left. */
  boolean advance();
}
