package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;

/** Which topics exist on a broker. */
public enum TopicCreation {
  /** Any name that is used. */
  AUTO("Auto"),
  /** Only those that have a Topic. */
  DECLARED("Declared");

  private final String text;

  TopicCreation(String text) {
    this.text = text;
  }

  @JsonValue
  @Override
  public String toString() {
    return text;
  }
}
