package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;

/** A Topic or Subscriber that an agent will not program. */
@ResourcePart
public record Refusal(
    @Required @JsonPropertyDescription("The refused object's uid.") String uid,
    @Required @JsonPropertyDescription("The generation that was refused.") long generation,
    @Required
        @JsonPropertyDescription(
            "The cause in CamelCase, which becomes the reason of the object's Ready condition.")
        String reason,
    @JsonPropertyDescription("The cause, for people.") String message) {

  public Refusal {
    message = requireNonNullElse(message, "");
  }
}
