package io.kerncast.edge.session;

import io.kerncast.edge.bridge.Envelope;
import io.kerncast.edge.bridge.Outlet;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.metrics.Drop;
import io.kerncast.edge.metrics.Metrics;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** Where a message goes, from a client of this edge or from the kernel broker. */
public final class Router {
  private final Subscriptions subscriptions;
  private final RetainedExchange retained;
  private final Outlet outlet;
  private final Metrics metrics;
  private final Queue<Runnable> deliveries = new ArrayDeque<>();

  public Router(
      Subscriptions subscriptions, RetainedExchange retained, Outlet outlet, Metrics metrics) {
    this.subscriptions = subscriptions;
    this.retained = retained;
    this.outlet = outlet;
    this.metrics = metrics;
  }

  /** Refuses a message whose acknowledgement would promise that it is retained, if it cannot be. */
  public boolean publish(Message message, Session publisher) {
    if (message.retain() && message.qos() > 0 && !retained.hasRoomFor(message)) {
      metrics.drop(Drop.RETAINED_FULL);
      return false;
    }
    publishRegardless(message, publisher);
    return true;
  }

  void publishRegardless(Message message, Session publisher) {
    if (message.retain()) {
      retained.keep(message);
    }
    outlet.send(new Envelope.Live(message));
    deliver(message, publisher);
  }

  public void arrive(Envelope envelope) {
    switch (envelope) {
      case Envelope.Live live -> deliver(live.message(), null);
      case Envelope.Claim claim -> retained.claimed(claim);
      case Envelope.Request request -> retained.requested(request);
      case Envelope.Answer answer -> retained.answered(answer);
    }
  }

  /** A delivery can end a connection, whose will can end the next. They take turns, not nest. */
  private void deliver(Message message, @Nullable Session publisher) {
    if (message.retain()) {
      retained.passing(message);
    }
    deliveries.add(() -> subscriptions.deliver(message, publisher));
    if (deliveries.size() > 1) {
      return;
    }
    try {
      while (!deliveries.isEmpty()) {
        deliveries.element().run();
        deliveries.remove();
      }
    } finally {
      deliveries.clear();
    }
  }
}
