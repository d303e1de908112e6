package io.kerncast.bpf.datapath;

import io.kerncast.bpf.libbpf.GracePeriod;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * Running programs and queued copies still read what the maps have stopped naming, so its room is
 * used again only after a grace period. One such wait frees all that was retired since the last.
 */
final class Reclaimer {
  private static final int MAX_RETIRED = 16_384;

  private final GracePeriod grace;
  private List<Runnable> retired = new ArrayList<>();

  Reclaimer(GracePeriod grace) {
    this.grace = grace;
  }

  /** Call once nothing leads to what {@code free} frees. */
  void retire(Runnable free) {
    retired.add(free);
    if (retired.size() >= MAX_RETIRED) {
      reclaim();
    }
  }

  /** Tries again, if there is no room, with what has been retired. */
  <T> Optional<T> allocate(Supplier<Optional<T>> attempt) {
    return attempt.get().or(() -> reclaim() ? attempt.get() : Optional.empty());
  }

  private boolean reclaim() {
    if (retired.isEmpty()) {
      return false;
    }
    grace.await();
    List<Runnable> due = retired;
    retired = new ArrayList<>();
    due.forEach(Runnable::run);
    return true;
  }
}
