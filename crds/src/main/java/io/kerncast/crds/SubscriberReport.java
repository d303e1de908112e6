package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** The endpoints that one Subscriber has on one node. */
@ResourcePart
public record SubscriberReport(
    @Required @JsonPropertyDescription("The Subscriber's uid.") String uid,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription("Endpoints that only this node serves.")
        int local,
    @Min(0) @Max(Integer.MAX_VALUE) @JsonPropertyDescription("Endpoints that every node serves.")
        int shared) {}
