package io.kerncast.operator.status;

import io.kerncast.crds.Condition;
import io.kerncast.crds.Judged;
import io.kerncast.operator.fleet.Verdict;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Builds conditions so that an unchanged verdict gives an equal condition. */
final class Conditions {
  private Conditions() {}

  /** The conditions for these verdicts, by type, with Ready first. */
  static List<Condition> of(
      Map<String, Verdict> verdicts, long generation, @Nullable Judged before, Instant now) {
    return verdicts.entrySet().stream()
        .map(entry -> of(entry.getKey(), entry.getValue(), generation, before, now))
        .sorted(
            Comparator.comparing((Condition condition) -> !condition.type().equals(Condition.READY))
                .thenComparing(Condition::type))
        .toList();
  }

  private static Condition of(
      String type, Verdict verdict, long generation, @Nullable Judged before, Instant now) {
    String since =
        previous(type, before)
            .filter(old -> old.status().equals(verdict.status()))
            .map(Condition::lastTransitionTime)
            .orElseGet(() -> now.truncatedTo(ChronoUnit.SECONDS).toString());
    return new Condition(
        type, verdict.status(), verdict.reason(), verdict.message(), generation, since);
  }

  /** Whether arriving at this verdict deserves an event. */
  static boolean isNews(String type, Verdict verdict, @Nullable Judged before) {
    return verdict.notice() != Verdict.Notice.NONE
        && previous(type, before).filter(old -> old.reason().equals(verdict.reason())).isEmpty();
  }

  private static Optional<Condition> previous(String type, @Nullable Judged before) {
    return before == null ? Optional.empty() : before.condition(type);
  }
}
