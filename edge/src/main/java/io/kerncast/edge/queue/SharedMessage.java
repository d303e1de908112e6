package io.kerncast.edge.queue;

import io.kerncast.edge.message.ApplicationMessage;

/** A message that several outboxes can queue without copying it, with its reference counts. */
public final class SharedMessage {
  private final long id;
  private final ApplicationMessage message;
  private int references;
  private int storedReferences;

  SharedMessage(long id, ApplicationMessage message) {
    this.id = id;
    this.message = message;
  }

  /** Identifiers increase, so they also give the order of each outbox in the store. */
  long id() {
    return id;
  }

  public ApplicationMessage message() {
    return message;
  }

  /** Returns whether this is the first reference. */
  boolean addReference() {
    return references++ == 0;
  }

  /** Returns whether this was the last reference. */
  boolean removeReference() {
    return --references == 0;
  }

  /** Returns whether this is the first reference from a stored delivery. */
  boolean addStoredReference() {
    return storedReferences++ == 0;
  }

  /** Returns whether this was the last reference from a stored delivery. */
  boolean removeStoredReference() {
    return --storedReferences == 0;
  }
}
