package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Runs tasks on virtual threads until it is closed, and keeps the first failure. */
final class BackgroundTasks implements AutoCloseable {
  interface Task {
    void run() throws IOException, InterruptedException;
  }

  private final ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor();
  private final AtomicReference<@Nullable Throwable> failure = new AtomicReference<>();

  void start(Task task) {
    threads.execute(
        () -> {
          try {
            task.run();
          } catch (IOException | InterruptedException | RuntimeException | AssertionError e) {
            failure.compareAndSet(null, e);
          }
        });
  }

  /** Waits for the condition, unless a task fails first. */
  void awaitUntil(String what, Callable<Boolean> condition) {
    await(what)
        .atMost(Duration.ofMinutes(4))
        .pollInterval(Duration.ofMillis(50))
        .failFast(() -> assertThat(failure.get()).doesNotThrowAnyException())
        .until(condition);
  }

  @Override
  public void close() {
    threads.shutdownNow();
  }
}
