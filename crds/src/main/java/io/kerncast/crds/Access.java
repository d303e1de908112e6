package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import java.util.List;

/** Who may use a broker. */
@ResourcePart
public record Access(
    @JsonPropertyDescription(
            "A label selector for the namespaces whose Topics and Subscribers count. Empty: all.")
        Selector namespaces,
    @Size(max = 256)
        @ValidationRule(
            value = "self.all(s, isCIDR(s))",
            messageExpression =
                "'\"%s\" is not a CIDR such as 10.0.0.0/8 or fd00::/8'.format([self.filter(s, !isCIDR(s))[0]])")
        @JsonPropertyDescription(
            "CIDRs that may talk to the broker, at most 256. Empty: private, loopback and node networks.")
        List<@Size(max = 64) String> sources) {

  public static final Access DEFAULTS = new Access(Selector.ALL, List.of());

  public Access {
    namespaces = requireNonNullElse(namespaces, Selector.ALL);
    sources = requireNonNullElse(sources, List.of());
  }
}
