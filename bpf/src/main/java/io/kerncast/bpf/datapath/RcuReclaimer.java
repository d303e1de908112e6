package io.kerncast.bpf.datapath;

import io.kerncast.bpf.libbpf.GracePeriod;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * Frees map entries after an RCU grace period, since running programs and queued copies may still
 * read an entry that nothing points to. One wait frees everything retired since the last.
 */
final class RcuReclaimer {
  private static final int MAX_RETIRED = 16_384;

  private final GracePeriod grace;
  private List<Runnable> retired = new ArrayList<>();

  RcuReclaimer(GracePeriod grace) {
    this.grace = grace;
  }

  /** Runs {@code free} after a later grace period. Nothing may still point to what it frees. */
  void retire(Runnable free) {
    retired.add(free);
    if (retired.size() >= MAX_RETIRED) {
      reclaim();
    }
  }

  /** Runs an allocation. If it fails, frees the retired entries and tries once more. */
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
