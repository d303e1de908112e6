package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;
import java.util.Optional;

/** The earliest hook that a broker may use. */
public enum DataPath {
  AUTO("Auto"),
  XDP("XDP"),
  TC("TC"),
  SOCKET("Socket");

  private final String text;

  DataPath(String text) {
    this.text = text;
  }

  /** The hook that was asked for by name, if one was. */
  public Optional<Hook> hook() {
    return switch (this) {
      case AUTO -> Optional.empty();
      case XDP -> Optional.of(Hook.XDP);
      case TC -> Optional.of(Hook.TC);
      case SOCKET -> Optional.of(Hook.SOCKET);
    };
  }

  @JsonValue
  @Override
  public String toString() {
    return text;
  }
}
