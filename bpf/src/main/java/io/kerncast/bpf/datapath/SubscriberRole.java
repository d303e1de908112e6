package io.kerncast.bpf.datapath;

/** Which verbs a destination gets besides PUBLISH. In the order of {@code enum subscriber_role}. */
public enum SubscriberRole {
  /** DELIVER, as PUBLISH. */
  PLAIN,
  /** FORWARD. */
  BRIDGE,
  /** Both, unchanged. */
  PEER
}
