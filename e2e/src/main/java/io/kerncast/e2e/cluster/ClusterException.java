package io.kerncast.e2e.cluster;

/** A failure whose message is all that the user needs to see. */
final class ClusterException extends RuntimeException {
  ClusterException(String message) {
    super(message);
  }
}
