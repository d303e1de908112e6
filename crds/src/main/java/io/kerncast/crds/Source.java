package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;

/** Whose address and port a Subscriber's copies come from. */
public enum Source {
  /** The node's. */
  BROKER("Broker"),
  /** Those of the datagram's sender. */
  SENDER("Sender");

  private final String text;

  Source(String text) {
    this.text = text;
  }

  @JsonValue
  @Override
  public String toString() {
    return text;
  }
}
