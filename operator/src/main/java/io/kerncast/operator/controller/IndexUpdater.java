package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.kerncast.operator.index.ClusterIndex;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;

/** Passes one watch's events to the index. */
final class IndexUpdater {
  private static final Duration POLL = Duration.ofMillis(20);

  private final ClusterIndex index;
  private final AtomicLong objects = new AtomicLong();

  IndexUpdater(ClusterIndex index) {
    this.index = index;
  }

  void added(HasMetadata object) {
    try {
      index.add(object);
    } finally {
      objects.incrementAndGet();
    }
  }

  void updated(HasMetadata before, HasMetadata after) {
    index.update(before, after);
  }

  void deleted(HasMetadata object) {
    objects.decrementAndGet();
    index.remove(object);
  }

  /**
   * An informer counts as synced when its cache is full, which is before its handlers have seen
   * everything. Reconciling from a half-filled index would rewrite every status on each start.
   */
  void awaitCatchUp(LongSupplier cached) {
    while (objects.get() < cached.getAsLong() && !Thread.currentThread().isInterrupted()) {
      LockSupport.parkNanos(POLL.toNanos());
    }
  }
}
