package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The state of a subscription over all nodes. */
@ResourcePart
public record SubscriberStatus(
    @JsonPropertyDescription("The metadata.generation that this status describes.")
        long observedGeneration,
    @JsonPropertyDescription("How many endpoints the target has. Absent while that is not known.")
        @Nullable Integer endpoints,
    @JsonPropertyDescription("The reason of the Degraded condition while that is True.")
        @Nullable String warning,
    @JsonPropertyDescription(
            "Ready: every node has programmed this generation. Degraded: the Subscriber may get less than was meant, and the reason says why.")
        List<Condition> conditions)
    implements HasConditions {

  public SubscriberStatus {
    conditions = requireNonNullElse(conditions, List.of());
  }

  /** Derives the warning, which a printer column's JSONPath cannot select from the conditions. */
  public SubscriberStatus(
      long observedGeneration, @Nullable Integer endpoints, List<Condition> conditions) {
    this(
        observedGeneration,
        endpoints,
        conditions.stream()
            .filter(each -> each.type().equals(Condition.DEGRADED) && each.status().equals("True"))
            .map(Condition::reason)
            .findFirst()
            .orElse(null),
        conditions);
  }
}
