package io.kerncast.bench.edge;

import io.kerncast.lab.mqtt.MqttSocket;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;

/** A client that keeps publishing at QoS 1, and notes its longest wait for an acknowledgement. */
final class Bystander implements AutoCloseable {
  private static final Duration PAUSE = Duration.ofMillis(5);

  private final CompletableFuture<Duration> longestWait;
  private volatile boolean isStopped;

  Bystander(MqttSocket client) {
    longestWait =
        CompletableFuture.supplyAsync(
            () -> publishUntilStopped(client), task -> Thread.ofPlatform().daemon().start(task));
  }

  private Duration publishUntilStopped(MqttSocket client) {
    long longest = 0;
    do {
      long start = System.nanoTime();
      client.publish("bystander", "m", 1);
      longest = Math.max(longest, System.nanoTime() - start);
      LockSupport.parkNanos(PAUSE.toNanos());
    } while (!isStopped);
    return Duration.ofNanos(longest);
  }

  /** Stops publishing, and returns the longest wait. */
  Duration finish() {
    close();
    return longestWait.join();
  }

  @Override
  public void close() {
    isStopped = true;
  }
}
