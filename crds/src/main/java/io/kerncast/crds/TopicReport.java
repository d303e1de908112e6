package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** One topic on one node. */
@ResourcePart
public record TopicReport(
    @Required @JsonPropertyDescription("The topic's name on the wire.") String name,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription(
            "Endpoints that only this node serves: its pods and UDP subscribers.")
        int local,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription(
            "Endpoints that every node serves: addresses, and Services' endpoints that have no agent.")
        int addresses,
    @JsonPropertyDescription(
            "Whether a client has subscribed to it or registered it here over UDP.")
        boolean udp,
    @Required @JsonPropertyDescription("The path that serves the topic here.") Hook path) {}
