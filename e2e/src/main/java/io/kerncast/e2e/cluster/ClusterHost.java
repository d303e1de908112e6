package io.kerncast.e2e.cluster;

import java.util.Locale;

/** The machines of the local cluster. They share one Ethernet segment that leads nowhere else. */
enum ClusterHost {
  CONTROL(1),
  NODE1(11),
  NODE2(12),
  /** No part of Kubernetes: it stands for a client elsewhere on the nodes' network. */
  OUTSIDE(100);

  private final int number;

  ClusterHost(int number) {
    this.number = number;
  }

  String hostname() {
    return name().toLowerCase(Locale.ROOT);
  }

  String address() {
    return "10.77.0." + number;
  }

  String ipv6Address() {
    return "fd77::" + number;
  }
}
