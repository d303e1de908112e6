package io.kerncast.edge.bridge;

import io.kerncast.client.Gap;
import io.kerncast.client.Guarantee;
import io.kerncast.client.Handler;
import io.kerncast.client.wire.Verb;
import io.kerncast.edge.limits.Backlog;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.message.Names;
import io.kerncast.edge.metrics.Drop;
import io.kerncast.edge.metrics.Log;
import io.kerncast.edge.metrics.Metrics;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;

/**
 * Brings what the kernel broker sends to the event loop. While the loop or the store is behind, it
 * holds up the client's thread, and streams repair afterwards what the socket has dropped.
 */
public final class Inlet implements Handler {
  private static final int PENDING_BYTES = 1 << 20;

  private final Executor loop;
  private final Backlog storeBacklog;
  private final Metrics metrics;
  private final Consumer<Envelope> router;
  private final Semaphore room = new Semaphore(PENDING_BYTES);

  public Inlet(Executor loop, Backlog storeBacklog, Metrics metrics, Consumer<Envelope> router) {
    this.loop = loop;
    this.storeBacklog = storeBacklog;
    this.metrics = metrics;
    this.router = router;
  }

  @Override
  public void onMessage(io.kerncast.client.Message received) {
    if (!received.own()) {
      (received.verb() == Verb.FORWARD ? fromEdge(received) : fromUdp(received))
          .ifPresentOrElse(this::pass, () -> metrics.drop(Drop.MALFORMED));
    }
  }

  /** The broker checks access by the carrier, so a message must come under its own. */
  private Optional<Envelope> fromEdge(io.kerncast.client.Message received) {
    Optional<Envelope> envelope =
        Envelope.decode(received.payload(), System.currentTimeMillis())
            .filter(decoded -> decoded.carrier().equals(received.topic()));
    if (envelope.orElse(null) instanceof Envelope.Live) {
      metrics.receivedFromEdge();
    }
    return envelope;
  }

  private Optional<Envelope> fromUdp(io.kerncast.client.Message received) {
    if (Names.isInternal(received.topic())) {
      return Optional.empty();
    }
    metrics.receivedFromUdp();
    int qos = received.guarantee() == Guarantee.AT_LEAST_ONCE ? 1 : 0;
    return Optional.of(
        new Envelope.Live(
            new Message(
                received.topic(),
                received.bytes(),
                qos,
                false,
                Message.NO_PROPERTIES,
                Message.NEVER)));
  }

  private void pass(Envelope envelope) {
    int bytes = Math.min(envelope.cost(), PENDING_BYTES);
    room.acquireUninterruptibly(bytes);
    loop.execute(
        () ->
            storeBacklog.whenRoom(
                () -> {
                  room.release(bytes);
                  router.accept(envelope);
                }));
  }

  @Override
  public void onGap(Gap gap) {
    if (gap.own()) {
      return;
    }
    if (gap.messages() == Gap.UNKNOWN) {
      metrics.drop(Drop.STREAM_BROKEN);
    } else {
      metrics.drop(Drop.STREAM_GAP, gap.messages());
    }
    Log.limited("From the kernel broker: " + Log.printable(gap.toString()));
  }
}
