package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import java.util.List;

/** The state of a subscription over all nodes. */
@ResourcePart
public record SubscriberStatus(
    @JsonPropertyDescription("The metadata.generation that this status describes.")
        long observedGeneration,
    @JsonPropertyDescription(
            "Ready: every node has programmed this generation. Degraded, for a pods target with delivery All: some nodes run no agent.")
        List<Condition> conditions)
    implements HasConditions {

  public SubscriberStatus {
    conditions = requireNonNullElse(conditions, List.of());
  }
}
