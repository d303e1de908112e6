package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;

/** What a receiver gets. */
public enum Format {
  /** The PUBLISH datagram. */
  FRAMED("Framed"),
  /** The message alone. */
  RAW("Raw");

  private final String text;

  Format(String text) {
    this.text = text;
  }

  @JsonValue
  @Override
  public String toString() {
    return text;
  }
}
