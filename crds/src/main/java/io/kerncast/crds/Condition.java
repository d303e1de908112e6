package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;

/** A status condition in the shape that kubectl wait expects. */
@ResourcePart
public record Condition(
    @Required @JsonPropertyDescription("What the condition is about.") String type,
    @Required @JsonPropertyDescription("True, False or Unknown.") String status,
    @Required @JsonPropertyDescription("The cause, as one word for programs.") String reason,
    @JsonPropertyDescription("The cause, for people.") String message,
    @JsonPropertyDescription("The metadata.generation that was judged.") long observedGeneration,
    @Required @JsonPropertyDescription("When the status last changed.") String lastTransitionTime) {

  public static final String READY = "Ready";
  public static final String DEGRADED = "Degraded";
  public static final String EDGE_READY = "EdgeReady";

  static final String READY_STATUS = ".status.conditions[?(@.type==\"Ready\")].status";
  static final String READY_REASON = ".status.conditions[?(@.type==\"Ready\")].reason";
  static final String EDGE_REASON = ".status.conditions[?(@.type==\"EdgeReady\")].reason";

  public Condition {
    message = requireNonNullElse(message, "");
  }
}
