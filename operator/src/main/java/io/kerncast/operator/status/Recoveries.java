package io.kerncast.operator.status;

import io.kerncast.crds.Condition;
import io.kerncast.crds.HasConditions;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Finds the conditions that had a warning and are healthy again, perhaps by way of Pending. */
final class Recoveries {
  // By uid and condition type, the warnings that a status no longer shows but that have not ended.
  private final Map<String, Map<String, String>> unresolved = new ConcurrentHashMap<>();

  /** Takes note of a written status, and returns the events for the conditions that recovered. */
  List<ConditionValue> onWrite(
      String uid, @Nullable HasConditions before, Map<String, ConditionValue> after) {
    Map<String, String> warnings = new TreeMap<>(unresolved.getOrDefault(uid, Map.of()));
    if (before != null) {
      before.conditions().stream()
          .filter(ConditionReason::isWarning)
          .forEach(condition -> warnings.put(condition.type(), condition.reason()));
    }
    List<ConditionValue> events = new ArrayList<>();
    Map<String, String> hidden = new HashMap<>();
    warnings.forEach(
        (type, reason) -> {
          ConditionValue value = after.get(type);
          if (isHealthy(type, after)) {
            events.add(
                ConditionReason.RECOVERED.withMessage(
                    "The " + type + " condition has recovered from " + reason + "."));
          } else if (value == null
              ? type.equals(Condition.DEGRADED)
              : value.eventType() != ConditionValue.EventType.WARNING) {
            hidden.put(type, reason);
          }
        });
    unresolved.compute(uid, (_, _) -> hidden.isEmpty() ? null : hidden);
    return events;
  }

  void forget(String uid) {
    unresolved.remove(uid);
  }

  private static boolean isHealthy(String type, Map<String, ConditionValue> values) {
    // An object that does not serve is not Degraded either, but that is no recovery.
    return type.equals(Condition.DEGRADED)
        ? isTrue(Condition.READY, values) && !isTrue(type, values)
        : isTrue(type, values);
  }

  private static boolean isTrue(String type, Map<String, ConditionValue> values) {
    ConditionValue value = values.get(type);
    return value != null && value.isTrue();
  }
}
