package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.IntOrString;

/** The ready pods that a selector matches. */
@ResourcePart
public record PodsTarget(
    @Required
        @JsonPropertyDescription("Which pods of the Subscriber's namespace. Empty: all of them.")
        Selector selector,
    @Required
        @ValidationRule(value = Rules.PORT, message = Rules.PORT_MESSAGE)
        @JsonPropertyDescription("A port number, or the name of a UDP containerPort.")
        IntOrString port) {}
