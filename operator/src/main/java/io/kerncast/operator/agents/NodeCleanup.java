package io.kerncast.operator.agents;

/** The cleanup that a node needs after its agent has been removed. */
public enum NodeCleanup {
  /** The node is there, and its kernel may still forward. */
  RUN_CLEANUP_POD,
  /** The node has left the cluster, so no pod can reach it. */
  DELETE_REPORT
}
