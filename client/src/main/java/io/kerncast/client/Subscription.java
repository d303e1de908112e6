package io.kerncast.client;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/**
 * One handler's subscription to one filter. The client renews and restores it until it is closed.
 */
public final class Subscription implements AutoCloseable {
  final Handler handler;
  final long createdNanos = ClientClock.now();
  final CompletableFuture<Void> ready = new CompletableFuture<>();
  final CompletableFuture<IOException> end = new CompletableFuture<>();
  long grantedNanos = ClientClock.NEVER;
  long removedNanos = ClientClock.NEVER;

  private final String filter;
  private final Consumer<Subscription> closer;

  Subscription(String filter, Handler handler, Consumer<Subscription> closer) {
    this.filter = filter;
    this.handler = Objects.requireNonNull(handler, "the handler is null");
    this.closer = closer;
  }

  void onEnded(IOException cause) {
    ready.completeExceptionally(cause);
    end.complete(cause);
  }

  public String filter() {
    return filter;
  }

  /**
   * Completes when the broker has put the subscription into effect. Fails with a {@link
   * RefusedException}, which ends the subscription, or with a {@link
   * java.nio.channels.ClosedChannelException} if it is closed first. While no broker answers the
   * client keeps asking, so wait with a timeout.
   */
  public CompletableFuture<Void> ready() {
    return ready.copy();
  }

  /**
   * Unsubscribes without waiting. If called from another thread, the handler may still get one more
   * message.
   */
  @Override
  public void close() {
    closer.accept(this);
  }
}
