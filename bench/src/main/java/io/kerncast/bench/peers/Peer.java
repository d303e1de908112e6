package io.kerncast.bench.peers;

import java.util.Locale;

/** Every system that a suite can name. */
public enum Peer {
  KERNCAST("kerncast"),
  KERNCAST_TC(""),
  KERNCAST_SOCKET(""),
  KERNCAST_STREAM("kerncast"),
  KERNCAST_STREAM_TC(""),
  KERNCAST_RELIABLE("kerncast"),
  BASELINE(""),
  BASELINE_TC(""),
  SENDTO(""),
  SENDMMSG(""),
  GSO_RELAY(""),
  BPF_BROKER(""),
  NATS("nats"),
  MOSQUITTO("mqtt"),
  MOSQUITTO_QOS2("mqtt"),
  REDIS("redis"),
  ZEROMQ(""),
  NNG(""),
  NANOMSG(""),
  AERON(""),
  CYCLONEDDS("");

  /** That of a {@code --broker} which its clients can use, or empty. */
  final String scheme;

  Peer(String scheme) {
    this.scheme = scheme;
  }

  /** For Kerncast's rows. */
  public String dataPath() {
    return switch (this) {
      case KERNCAST_TC, KERNCAST_STREAM_TC, BASELINE_TC -> "TC";
      case KERNCAST_SOCKET -> "Socket";
      default -> "XDP";
    };
  }

  /** Whether it is the agent of the build that {@code --baseline} names. */
  public boolean isBaseline() {
    return this == BASELINE || this == BASELINE_TC;
  }

  /**
   * Whether it has a quality of service that repairs losses and that {@code --qos high} selects.
   */
  public boolean hasHighQos() {
    return this == KERNCAST
        || this == KERNCAST_TC
        || this == KERNCAST_SOCKET
        || scheme.equals("mqtt");
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
