package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;

/** Where messages are copied, ordered from the fastest place to the slowest. */
public enum Hook {
  XDP,
  TC,
  SOCKET;

  @JsonValue
  @Override
  public String toString() {
    return this == SOCKET ? "Socket" : name();
  }
}
