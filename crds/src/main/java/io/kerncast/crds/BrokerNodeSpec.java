package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;

/** Whose report a BrokerNode is. */
@ResourcePart
public record BrokerNodeSpec(
    @Required @JsonPropertyDescription("The PubSubBroker's name.") String broker,
    @Required @JsonPropertyDescription("The node's name.") String node,
    @Required
        @Size(max = 64)
        @ValidationRule(value = "isIP(self)", message = "must be an IP address")
        @JsonPropertyDescription("The node's IP address.")
        String address,
    @JsonPropertyDescription("Whether the pod that cleans up after this agent must be privileged.")
        boolean privileged) {}
