package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** A wide filter on one node: one that matches too many Topics to be counted in each of them. */
@ResourcePart
public record FilterReport(
    @Required @JsonPropertyDescription("The topic filter.") String filter,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription("The filter's endpoints that only this node serves.")
        int local,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription("The filter's endpoints that every node serves.")
        int addresses,
    @Required @JsonPropertyDescription("The path that serves the filter's endpoints here.")
        Hook path) {
  /** A filter is wide if it matches more declared Topics than this. */
  public static final int WIDE_ABOVE = 64;
}
