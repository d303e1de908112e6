package io.kerncast.bench.systems;

import java.io.Closeable;
import java.util.concurrent.CompletableFuture;

/**
 * A thread that repeats a short step until it is closed. Closing it rethrows a step's exception.
 */
final class LoopThread implements Closeable {
  private final CompletableFuture<?> thread;
  private volatile boolean closed;

  LoopThread(Runnable step, Runnable atEnd) {
    thread =
        CompletableFuture.runAsync(
            () -> {
              try {
                while (!closed) {
                  step.run();
                }
              } finally {
                atEnd.run();
              }
            },
            Thread.ofPlatform().name("loop").daemon()::start);
  }

  @Override
  public void close() {
    closed = true;
    thread.join();
  }
}
