package io.kerncast.edge.peer;

import io.kerncast.edge.peer.PeerMessage.Ack;
import io.kerncast.edge.peer.PeerMessage.Claim;
import io.kerncast.edge.peer.PeerMessage.Fetch;
import io.kerncast.edge.peer.PeerMessage.Fetched;
import io.kerncast.edge.peer.PeerMessage.Holds;
import io.kerncast.edge.peer.PeerMessage.Moved;
import io.kerncast.edge.peer.PeerMessage.Offer;
import io.kerncast.edge.peer.PeerMessage.Purpose;
import io.kerncast.edge.peer.PeerMessage.Queued;
import io.kerncast.edge.peer.PeerMessage.WillReply;
import io.kerncast.edge.queue.QueuedMessage;
import io.kerncast.edge.session.MqttSession;
import io.kerncast.edge.session.SessionTransfer;
import io.kerncast.edge.session.Will;
import java.util.List;

/** Answers other edges' requests for this edge's sessions. */
record SessionHolder(PeerContext context) {
  void onClaim(long peer, Claim claim) {
    long requestId = claim.requestId();
    MqttSession session = context.sessions().find(claim.clientId());
    if (session != null && claim.purpose() == Purpose.ADOPT) {
      offerForAdoption(peer, requestId, session);
    } else if (session != null) {
      context
          .transfer()
          .takeOver(session, claim.purpose() == Purpose.RESUME)
          .ifPresent(will -> handOver(peer, requestId, will));
      if (context.sessions().find(claim.clientId()) != null) {
        offer(peer, requestId, session);
      }
    }
    context.peers().send(peer, new Ack(requestId));
  }

  /**
   * The client's new edge publishes the will, so that it precedes the client's next messages at
   * every subscriber. A restricted one might not reach that edge, and is published here.
   */
  private void handOver(long peer, long requestId, Will will) {
    if (isRestricted(will)) {
      context.willPublisher().accept(will.message().withExpiryShifted(context.clock().millis()));
    } else {
      sendWill(peer, requestId, will);
    }
  }

  private void offerForAdoption(long peer, long requestId, MqttSession session) {
    Will will = session.will();
    if (session.outbox().isAttached() || (will != null && isRestricted(will))) {
      return;
    }
    if (will != null) {
      sendWill(peer, requestId, will);
    }
    offer(peer, requestId, session);
  }

  private boolean isRestricted(Will will) {
    return context.broker().isRestricted(will.message().topic());
  }

  /** A will's expiry is a duration, and the bridge takes it for a time. */
  private void sendWill(long peer, long requestId, Will will) {
    context
        .peers()
        .send(peer, new WillReply(requestId, will.withExpiryShifted(context.clock().millis())));
  }

  private void offer(long peer, long requestId, MqttSession session) {
    SessionTransfer transfer = context.transfer();
    context.peers().send(peer, new Offer(requestId, transfer.mark(), transfer.summary(session)));
  }

  void onFetch(long peer, Fetch fetch) {
    MqttSession session = context.sessions().find(fetch.clientId());
    if (session == null || session.outbox().isAttached()) {
      context.peers().send(peer, new Ack(fetch.requestId()));
      return;
    }
    List<QueuedMessage> queue = context.transfer().export(session, fetch.mark());
    for (int i = 0; i < queue.size(); i++) {
      context.peers().send(peer, new Queued(fetch.requestId(), i, queue.get(i)));
    }
    context
        .peers()
        .send(peer, new Fetched(fetch.requestId(), queue.size(), session.unreleasedIds()));
  }

  void onMoved(Moved moved) {
    MqttSession session = context.sessions().find(moved.clientId());
    if (session != null && session.rank() == moved.rank()) {
      context.transfer().forget(session);
    }
  }

  /** Settles which of two sessions stays, after a crash or a partition has hidden a takeover. */
  void onHolds(long peer, Holds holds) {
    MqttSession session = context.sessions().find(holds.clientId());
    if (session == null) {
      return;
    }
    if (holds.rank() > session.rank()
        || (holds.rank() == session.rank() && peer > context.peers().self())) {
      context.transfer().supersede(session);
    } else {
      describe(peer, session);
    }
  }

  void describe(long peer, MqttSession session) {
    context.peers().send(peer, new Holds(session.rank(), session.clientId()));
  }
}
