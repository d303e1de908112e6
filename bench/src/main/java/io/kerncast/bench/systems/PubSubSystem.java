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
  KERNCAST_SHARED(""),
  KERNCAST_SHARED_REMOTE(""),
  KERNCAST_PODS(""),
  KERNCAST_PODS_REMOTE(""),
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
  AERON_IPC(""),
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

  /** Whether its subscribers read a shared ring. */
  public boolean isShared() {
    return this == KERNCAST_SHARED || this == KERNCAST_SHARED_REMOTE;
  }

  /** Whether its subscribers' pod is on another node than its publisher's. */
  public boolean isRemote() {
    return this == KERNCAST_SHARED_REMOTE || this == KERNCAST_PODS_REMOTE;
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
