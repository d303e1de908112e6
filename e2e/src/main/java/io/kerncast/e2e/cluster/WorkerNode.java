package io.kerncast.e2e.cluster;

import java.util.List;

/** A host that runs pods, and the CNI plugin that joins them to it. */
record WorkerNode(ClusterHost host, String podRange, String ipv6PodRange, String plugin) {
  /** Real pod networks either bridge the pods' veths or route to each, so there is one of both. */
  static final List<WorkerNode> ALL =
      List.of(
          new WorkerNode(ClusterHost.NODE1, "10.244.1.0/24", "fd44:1::/64", "bridge"),
          new WorkerNode(ClusterHost.NODE2, "10.244.2.0/24", "fd44:2::/64", "ptp"));
}
