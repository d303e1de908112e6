package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;

/** Which of a target's endpoints get a message. */
public enum Delivery {
  /** Each of them. */
  ALL("All"),
  /** One in the whole cluster, in turn. */
  ONE("One"),
  /** One in the whole cluster, and always the same one for a sender's address. */
  BY_SENDER("BySender");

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
