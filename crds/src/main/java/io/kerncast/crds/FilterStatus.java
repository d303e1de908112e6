package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;

/** A wide filter over all nodes. */
@ResourcePart
public record FilterStatus(
    @Required @JsonPropertyDescription("The topic filter.") String filter,
    @JsonPropertyDescription("The endpoints that subscribe with the filter.") int subscribers,
    @Required @JsonPropertyDescription("The slowest path that serves them.") Hook path) {}
