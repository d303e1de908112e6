package io.kerncast.edge.peer;

import io.kerncast.edge.peer.PeerMessage.Ack;
import io.kerncast.edge.peer.PeerMessage.Adopt;
import io.kerncast.edge.peer.PeerMessage.Claim;
import io.kerncast.edge.peer.PeerMessage.Fetch;
import io.kerncast.edge.peer.PeerMessage.Holds;
import io.kerncast.edge.peer.PeerMessage.Moved;
import io.kerncast.edge.peer.PeerMessage.Purpose;
import io.kerncast.edge.peer.PeerMessage.Sync;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Makes a client identifier one across the edges. Before an edge accepts a CONNECT, it claims the
 * identifier from all the others. The one that has it closes the old connection and hands the
 * session over.
 *
 * <p>Concurrent claims take turns by Ricart and Agrawala's mutual exclusion: an edge delays its
 * answer to a later claim until its own is done.
 */
public final class SessionClaims {
  /** How long after the start clients wait for the edge to learn of its peers. */
  private static final long STARTUP_MILLIS = 3000;

  /** A claim in progress, and the tasks that wait for it. */
  private record Turn(PendingClaim claim, List<Runnable> waiting) {}

  private final PeerContext context;
  private final SessionHolder holder;
  private final Map<String, Turn> turns = new HashMap<>();
  private final CompletableFuture<@Nullable Void> started = new CompletableFuture<>();
  private long lamportTime;
  private boolean isStopping;

  public SessionClaims(PeerContext context) {
    this.context = context;
    this.holder = new SessionHolder(context);
    context.peers().addListener(this::onMessage);
    var _ =
        context
            .peers()
            .synced()
            .thenRun(
                () -> {
                  context.sessions().startTimers();
                  started.complete(null);
                });
  }

  /** Lets clients in after a while even if the kernel broker does not answer. */
  public void startTimeout() {
    var _ = context.timers().schedule(() -> started.complete(null), STARTUP_MILLIS);
  }

  /** Runs the task, possibly at once, when no other edge has the client or its session. */
  public void claim(String clientId, boolean cleanStart, Runnable then) {
    var _ =
        started.thenRun(
            () -> claim(clientId, cleanStart ? Purpose.CLEAN_START : Purpose.RESUME, then));
  }

  private void claim(String clientId, Purpose purpose, Runnable then) {
    Turn current = turns.get(clientId);
    if (current != null) {
      current.waiting().add(() -> claim(clientId, purpose, then));
      return;
    }
    List<Runnable> waiting = new ArrayList<>(0);
    PendingClaim claim =
        new PendingClaim(
            context,
            clientId,
            purpose,
            ++lamportTime,
            () -> {
              turns.remove(clientId);
              then.run();
              waiting.forEach(Runnable::run);
            });
    turns.put(clientId, new Turn(claim, waiting));
    claim.start();
  }

  /** Asks the other edges to take this edge's lasting sessions. Its clients must be gone. */
  public void drain(Runnable onDone) {
    isStopping = true;
    new SessionDrain(context, onDone).proceed();
  }

  private void onMessage(long peer, PeerMessage message) {
    switch (message) {
      case Claim claim -> onClaim(peer, claim);
      case Adopt adopt -> onAdopt(peer, adopt);
      case Fetch fetch -> holder.onFetch(peer, fetch);
      case Moved moved when !isFetching(moved.clientId()) -> holder.onMoved(moved);
      // A claim in progress settles the matter itself.
      case Holds holds when !turns.containsKey(holds.clientId()) -> holder.onHolds(peer, holds);
      case Sync _ -> context.sessions().all().forEach(session -> holder.describe(peer, session));
      default -> {}
    }
  }

  private boolean isFetching(String clientId) {
    Turn turn = turns.get(clientId);
    return turn != null && !turn.claim().isAsking();
  }

  private void onClaim(long peer, Claim claim) {
    lamportTime = Math.max(lamportTime, claim.stamp());
    Turn turn = turns.get(claim.clientId());
    if (turn != null && turn.claim().precedes(peer, claim)) {
      turn.waiting().add(() -> onClaim(peer, claim));
    } else {
      holder.onClaim(peer, claim);
    }
  }

  private void onAdopt(long peer, Adopt adopt) {
    Runnable answer =
        () ->
            context
                .store()
                .whenStored(() -> context.peers().send(peer, new Ack(adopt.requestId())));
    if (isStopping || (adopt.needsStore() && !context.store().isPersistent())) {
      answer.run();
    } else {
      claim(adopt.clientId(), Purpose.ADOPT, answer);
    }
  }
}
