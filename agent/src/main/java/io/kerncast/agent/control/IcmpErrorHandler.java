package io.kerncast.agent.control;

import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.targets.SubscriberTargets;
import io.kerncast.linux.Errno;
import io.kerncast.linux.UdpReceiver.IcmpError;
import java.net.InetSocketAddress;

/** Passes each sign that a receiver has gone to the clients, to the groups and to the peers. */
public record IcmpErrorHandler(
    DeadClientDetector deadClients, SubscriberTargets targets, Mesh mesh) {
  /** Takes an error for what this node has sent. Returns whether a path's MTU has shrunk. */
  public boolean onError(IcmpError error, long nowNanos) {
    boolean ofProbe = !error.quoted().hasRemaining() && targets.isClosed(error.target());
    if (error.errno() == Errno.ECONNREFUSED) {
      targets.onPortClosed(error.target());
    }
    return !ofProbe && deadClients.onIcmpError(error, nowNanos);
  }

  /**
   * Takes an error to a sender that has passed only this node, though every node must know of it.
   */
  void onPortClosedToSender(InetSocketAddress endpoint) {
    targets.onPortClosed(endpoint);
    if (targets.isClosed(endpoint)) {
      mesh.announceClosed(endpoint);
    }
  }

  void onPortClosedAtPeer(InetSocketAddress endpoint) {
    targets.onPortClosed(endpoint);
  }
}
