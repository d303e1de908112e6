package io.kerncast.edge.peer;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.peer.PeerMessage.Claim;
import io.kerncast.edge.peer.PeerMessage.Holds;
import io.kerncast.edge.peer.PeerMessage.Offer;
import io.kerncast.edge.peer.PeerMessage.Purpose;
import io.kerncast.edge.peer.PeerMessage.Reply;
import io.kerncast.edge.peer.PeerMessage.WillReply;
import io.kerncast.edge.session.MqttSession;
import io.kerncast.edge.session.SessionTransfer;
import io.kerncast.edge.session.Will;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/** One claim of a client identifier: it asks all peers, and then takes the newest session. */
final class PendingClaim implements Peers.ReplyHandler {
  private final PeerContext context;
  private final String clientId;
  private final Purpose purpose;
  private final long stamp;
  private final Runnable onDone;
  private final Map<Long, Offer> offers = new HashMap<>();
  private final Map<Long, Will> wills = new HashMap<>();
  private boolean isAsking = true;

  PendingClaim(PeerContext context, String clientId, Purpose purpose, long stamp, Runnable onDone) {
    this.context = context;
    this.clientId = clientId;
    this.purpose = purpose;
    this.stamp = stamp;
    this.onDone = onDone;
  }

  void start() {
    context
        .peers()
        .ask(context.peers().alive(), id -> new Claim(id, stamp, purpose, clientId), this);
  }

  boolean isAsking() {
    return isAsking;
  }

  /** Whether another edge's claim of the same identifier must wait for this one. */
  boolean precedes(long peer, Claim other) {
    return !isAsking
        || stamp < other.stamp()
        || (stamp == other.stamp() && context.peers().self() < peer);
  }

  @Override
  public void onReply(Peers.Request request, long peer, Reply reply) {
    if (reply instanceof Offer offer) {
      offers.put(peer, offer);
    } else if (reply instanceof WillReply(_, Will will)) {
      wills.put(peer, will.withExpiryShifted(-context.clock().millis()));
    }
  }

  @Override
  public void onEnd(boolean isComplete) {
    isAsking = false;
    if (purpose != Purpose.ADOPT) {
      wills
          .values()
          .forEach(
              will ->
                  context
                      .willPublisher()
                      .accept(will.message().withExpiryShifted(context.clock().millis())));
      wills.clear();
    }
    Long holder = offers.keySet().stream().max(Comparator.comparingLong(this::rankAt)).orElse(null);
    MqttSession local = context.sessions().find(clientId);
    if (holder == null || (local != null && local.rank() >= rankAt(holder))) {
      dismissOffers();
      onDone.run();
      return;
    }
    Offer offer = requireNonNull(offers.remove(holder));
    dismissOffers();
    if (local != null) {
      context.transfer().supersede(local);
    }
    boolean isClientWaiting = purpose != Purpose.ADOPT;
    Optional<SessionTransfer.Incoming> incoming =
        isClientWaiting || context.transfer().hasSpareCapacityFor(offer.summary())
            ? context.transfer().begin(clientId, offer.summary(), wills.get(holder))
            : Optional.empty();
    incoming.ifPresentOrElse(
        each ->
            new SessionFetch(context, holder, each, isClientWaiting, onDone).start(offer.mark()),
        onDone);
  }

  private long rankAt(long peer) {
    return requireNonNull(offers.get(peer)).summary().rank();
  }

  private void dismissOffers() {
    offers
        .keySet()
        .forEach(peer -> context.peers().send(peer, new Holds(rankAt(peer) + 1, clientId)));
  }
}
