package io.kerncast.bpf.plane;

/** Which verbs a destination gets besides PUBLISH. In the order of {@code enum role}. */
public enum Role {
  /** DELIVER, as PUBLISH. */
  PLAIN,
  /** FORWARD. */
  BRIDGE,
  /** Both, unchanged. */
  PEER
}
