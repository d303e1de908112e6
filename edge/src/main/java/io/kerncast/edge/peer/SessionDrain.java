package io.kerncast.edge.peer;

import io.kerncast.edge.peer.PeerMessage.Adopt;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;

/**
 * Spreads a stopping edge's sessions over the other edges, where they go on queueing and their
 * clients can find them. A session that no edge takes stays in this edge's store.
 */
final class SessionDrain {
  private static final int MAX_IN_FLIGHT = 4096;

  private final PeerContext context;
  private final Runnable onDone;
  private final Queue<String> clientIds = new ArrayDeque<>();
  private int inFlight;

  SessionDrain(PeerContext context, Runnable onDone) {
    this.context = context;
    this.onDone = onDone;
    context.sessions().all().forEach(session -> clientIds.add(session.clientId()));
  }

  void proceed() {
    List<Long> peers = context.peers().alive();
    if (peers.isEmpty()) {
      clientIds.clear();
    }
    while (inFlight < MAX_IN_FLIGHT && !clientIds.isEmpty()) {
      String clientId = clientIds.remove();
      inFlight++;
      context
          .peers()
          .ask(
              List.of(peers.get(clientIds.size() % peers.size())),
              id -> new Adopt(id, context.store().isPersistent(), clientId),
              _ -> {
                inFlight--;
                proceed();
              });
    }
    if (inFlight == 0) {
      onDone.run();
    }
  }
}
