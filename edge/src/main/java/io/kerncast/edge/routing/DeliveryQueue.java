package io.kerncast.edge.routing;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;

/**
 * Runs deliveries one after another, to avoid recursion: one can close a connection, which
 * publishes a will, which can close another connection.
 */
final class DeliveryQueue implements Executor {
  private final Queue<Runnable> deliveries = new ArrayDeque<>();

  @Override
  public void execute(Runnable delivery) {
    deliveries.add(delivery);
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
