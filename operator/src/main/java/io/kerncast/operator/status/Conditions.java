package io.kerncast.operator.status;

import io.kerncast.crds.Condition;
import io.kerncast.crds.HasConditions;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Builds conditions so that an unchanged value gives an equal condition, which needs no write. */
final class Conditions {
  private Conditions() {}

  /** The conditions for these values, sorted by type, with Ready first. */
  static List<Condition> of(
      Map<String, ConditionValue> values,
      long generation,
      @Nullable HasConditions before,
      Instant now) {
    return values.entrySet().stream()
        .map(entry -> of(entry.getKey(), entry.getValue(), generation, before, now))
        .sorted(
            Comparator.comparing((Condition condition) -> !condition.type().equals(Condition.READY))
                .thenComparing(Condition::type))
        .toList();
  }

  private static Condition of(
      String type,
      ConditionValue value,
      long generation,
      @Nullable HasConditions before,
      Instant now) {
    String since =
        previous(type, before)
            .filter(old -> old.status().equals(value.status()))
            .map(Condition::lastTransitionTime)
            .orElseGet(() -> now.truncatedTo(ChronoUnit.SECONDS).toString());
    return new Condition(type, value.status(), value.reason(), value.message(), generation, since);
  }

  /** Whether the reason is new, and is one that is recorded as an event. */
  static boolean needsEvent(String type, ConditionValue value, @Nullable HasConditions before) {
    return value.eventType() != ConditionValue.EventType.NONE
        && previous(type, before).filter(old -> old.reason().equals(value.reason())).isEmpty();
  }

  private static Optional<Condition> previous(String type, @Nullable HasConditions before) {
    return before == null ? Optional.empty() : before.condition(type);
  }
}
