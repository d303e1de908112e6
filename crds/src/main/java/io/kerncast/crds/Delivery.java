package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;

/** Which of a target's endpoints get a message. */
public enum Delivery {
  /** Each of them. */
  ALL("All"),
  /** One in the whole cluster, in turn. */
  ONE("One");

  private final String text;

  Delivery(String text) {
    this.text = text;
  }

  @JsonValue
  @Override
  public String toString() {
    return text;
  }
}
