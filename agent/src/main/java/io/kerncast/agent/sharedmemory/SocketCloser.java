package io.kerncast.agent.sharedmemory;

import io.kerncast.linux.UnixSocket;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Closes Unix sockets on a thread of its own. A client can make that block, by passing a TCP socket
 * that lingers.
 */
final class SocketCloser {
  private static final int MAX_WAITING = 1024;

  private final ExecutorService thread =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().name("closer").daemon().factory());
  private final AtomicInteger waiting = new AtomicInteger();

  void close(UnixSocket socket) {
    waiting.incrementAndGet();
    thread.execute(
        () -> {
          socket.close();
          waiting.decrementAndGet();
        });
  }

  /** Whether so many sockets wait that no more should be opened. */
  boolean isBehind() {
    return waiting.get() >= MAX_WAITING;
  }

  /** Does not wait for the sockets. */
  void shutDown() {
    thread.shutdown();
  }
}
