package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;

/** Whose report a BrokerNode is. */
@ResourcePart
public record BrokerNodeSpec(
    @Required @JsonPropertyDescription("The PubSubBroker's name.") String broker,
    @Required @JsonPropertyDescription("The node's name.") String node) {}
