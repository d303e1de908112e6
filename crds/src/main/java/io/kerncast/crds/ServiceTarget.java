package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.IntOrString;

/** The ready endpoints of a Service. */
@ResourcePart
public record ServiceTarget(
    @Required
        @Size(max = 63)
        @Pattern(Rules.DNS_LABEL)
        @JsonPropertyDescription("The Service's name, in the Subscriber's namespace.")
        String name,
    @Required
        @ValidationRule(value = Rules.PORT, message = Rules.PORT_MESSAGE)
        @JsonPropertyDescription(
            "The name or number of one of the Service's UDP ports. Copies go to its targetPort.")
        IntOrString port) {}
