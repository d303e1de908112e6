package io.kerncast.client;

import io.kerncast.client.stream.Pacer;
import java.io.IOException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Tells the user's listener, from a thread that holds no lock and that nothing waits for. */
final class Problems implements AutoCloseable {
  private final Consumer<Exception> listener;
  private final Pacer pacer = new Pacer(10, 10);
  private final ExecutorService teller =
      new ThreadPoolExecutor(
          0,
          1,
          1,
          TimeUnit.SECONDS,
          new LinkedBlockingQueue<>(100),
          Thread.ofPlatform().name("kerncast-problems").daemon().factory(),
          new ThreadPoolExecutor.DiscardPolicy());

  Problems(Consumer<Exception> listener) {
    this.listener = listener;
  }

  static void log(Exception problem) {
    warn(problem.getMessage(), problem instanceof IOException ? null : problem);
  }

  static void warn(@Nullable String text, @Nullable Throwable trace) {
    System.getLogger(Problems.class.getPackageName()).log(System.Logger.Level.WARNING, text, trace);
  }

  synchronized void report(Exception problem) {
    if (pacer.tryTake(Link.now())) {
      teller.execute(() -> listener.accept(problem));
    }
  }

  void reportThrown(String who, Throwable thrown) {
    report(new ExecutionException(who + " threw " + thrown, thrown));
  }

  /** Gives the listener a moment to hear what is left. */
  @Override
  public void close() {
    teller.shutdown();
    try {
      var _ = teller.awaitTermination(1, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
