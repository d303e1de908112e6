package io.kerncast.bench.peers;

import java.util.Locale;

/** Every system that a suite can name. */
public enum Peer {
  KERNCAST("kerncast"),
  KERNCAST_TC(""),
  KERNCAST_SOCKET(""),
  KERNCAST_STREAM("kerncast"),
  KERNCAST_RELIABLE("kerncast"),
  SENDTO(""),
  SENDMMSG(""),
  BPF_BROKER(""),
  NATS("nats"),
  MOSQUITTO("mqtt"),
  MOSQUITTO_QOS2("mqtt"),
  REDIS("redis"),
  ZEROMQ(""),
  NNG(""),
  NANOMSG(""),
  CYCLONEDDS("");

  /** That of a {@code --broker} which its clients can use, or empty. */
  final String scheme;

  Peer(String scheme) {
    this.scheme = scheme;
  }

  /** For Kerncast's rows. */
  public String dataPath() {
    return this == KERNCAST_TC ? "TC" : this == KERNCAST_SOCKET ? "Socket" : "XDP";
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
