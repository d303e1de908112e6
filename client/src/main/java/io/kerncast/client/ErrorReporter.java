package io.kerncast.client;

import io.kerncast.client.stream.TokenBucket;
import java.io.IOException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Passes errors to the user's listener at a limited rate. The listener runs on a thread of its own,
 * so it cannot block the client.
 */
final class ErrorReporter implements AutoCloseable {
  private final Consumer<Exception> listener;
  private final TokenBucket rateLimit = new TokenBucket(10, 10);
  private final ExecutorService executor =
      new ThreadPoolExecutor(
          0,
          1,
          1,
          TimeUnit.SECONDS,
          new LinkedBlockingQueue<>(100),
          DaemonThreads.named("kerncast-problems"),
          new ThreadPoolExecutor.DiscardPolicy());

  ErrorReporter(Consumer<Exception> listener) {
    this.listener = listener;
  }

  static void log(Exception problem) {
    warn(problem.getMessage(), problem instanceof IOException ? null : problem);
  }

  static void warn(@Nullable String text, @Nullable Throwable trace) {
    System.getLogger(ErrorReporter.class.getPackageName())
        .log(System.Logger.Level.WARNING, text, trace);
  }

  synchronized void report(Exception problem) {
    if (rateLimit.tryTake(ClientClock.now())) {
      executor.execute(() -> listener.accept(problem));
    }
  }

  void reportThrown(String source, Throwable thrown) {
    report(new ExecutionException(source + " threw " + thrown, thrown));
  }

  /** Waits up to a second for the listener to get the remaining errors. */
  @Override
  public void close() {
    executor.shutdown();
    try {
      var unused = executor.awaitTermination(1, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
