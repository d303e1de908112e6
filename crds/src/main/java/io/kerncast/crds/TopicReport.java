package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** One declared topic on one node. */
@ResourcePart
public record TopicReport(
    @Required @JsonPropertyDescription("The topic's name on the wire.") String name,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription(
            "Endpoints subscribed over UDP here that no accepted Subscriber also declares.")
        int udpSubscribers,
    @Required @JsonPropertyDescription("The path that serves the topic here.") Hook path) {}
