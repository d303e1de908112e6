package io.kerncast.bench.systems;

import java.util.Locale;

/** The systems that {@code --systems} can name. */
public enum PubSubSystem {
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

  /** The kind of {@code --broker} that this system's clients can use, or empty. */
  final String scheme;

  PubSubSystem(String scheme) {
    this.scheme = scheme;
  }

  /** Returns the agent's {@code dataPath}, for the systems that run an agent. */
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

  /** Returns whether the system can retransmit lost messages, which {@code --qos high} needs. */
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
