package io.kerncast.operator.reconcile;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.kerncast.operator.ledger.Ledger;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;

/** Passes one watch's events to the ledger. */
final class Feed {
  private static final Duration POLL = Duration.ofMillis(20);

  private final Ledger ledger;
  private final AtomicLong objects = new AtomicLong();

  Feed(Ledger ledger) {
    this.ledger = ledger;
  }

  void added(HasMetadata object) {
    try {
      ledger.add(object);
    } finally {
      objects.incrementAndGet();
    }
  }

  void updated(HasMetadata before, HasMetadata after) {
    ledger.update(before, after);
  }

  void deleted(HasMetadata object) {
    objects.decrementAndGet();
    ledger.remove(object);
  }

  /**
   * An informer counts as synced when its cache is full, which is before its handlers have seen
   * everything. Reconciling from a half-filled ledger would rewrite every status on each start.
   */
  void awaitCatchUp(LongSupplier cached) {
    while (objects.get() < cached.getAsLong() && !Thread.currentThread().isInterrupted()) {
      LockSupport.parkNanos(POLL.toNanos());
    }
  }
}
