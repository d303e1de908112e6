package io.kerncast.operator.fleet;

/** What is left to do on a node whose agent has gone for good. */
public enum Departure {
  /** The node is there, and its kernel may still forward. */
  CLEAN_UP,
  /** The node has left the cluster, so no pod can reach it. */
  FORGET
}
