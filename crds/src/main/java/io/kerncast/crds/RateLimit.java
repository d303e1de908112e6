package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** A token bucket for the publishes that one node takes. */
@ResourcePart
public record RateLimit(
    @Required
        @Min(1)
        @Max(RateLimit.MAX)
        @JsonPropertyDescription("The sustained rate, 1 to 10000000.")
        Integer messagesPerSecond,
    @Min(1)
        @Max(RateLimit.MAX)
        @JsonPropertyDescription(
            "How many may come at once after a pause, 1 to 10000000. Default: messagesPerSecond.")
        Integer burst) {

  static final int MAX = 10_000_000;

  public RateLimit {
    burst = requireNonNullElse(burst, messagesPerSecond);
  }
}
