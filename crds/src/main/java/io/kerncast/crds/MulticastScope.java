package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonValue;

/** Which pods share a multicast group. */
public enum MulticastScope {
  /** Those of one namespace. */
  NAMESPACE("Namespace"),
  /** All of them. */
  CLUSTER("Cluster");

  private final String text;

  MulticastScope(String text) {
    this.text = text;
  }

  @JsonValue
  @Override
  public String toString() {
    return text;
  }
}
