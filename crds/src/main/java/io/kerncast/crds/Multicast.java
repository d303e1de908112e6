package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import java.util.List;

/** The IP multicast that a broker carries between pods. */
@ResourcePart
public record Multicast(
    @Required
        @Size(min = 1, max = 64)
        @ValidationRule(value = Rules.CIDRS, messageExpression = Rules.CIDRS_MESSAGE)
        @ValidationRule(
            value =
                "self.all(s, !isCIDR(s) || cidr('224.0.0.0/4').containsCIDR(s) || cidr('ff00::/8').containsCIDR(s))",
            message = "multicast groups lie within 224.0.0.0/4 or ff00::/8")
        @JsonPropertyDescription(
            "CIDRs of the groups to carry, such as 239.0.0.0/8; at most 64. Other groups are left alone.")
        List<@Size(max = Rules.CIDR_LENGTH) String> groups,
    @Default("Namespace")
        @JsonPropertyDescription(
            "Namespace keeps each group private to the pods of one namespace. Cluster shares it among all pods.")
        MulticastScope scope) {

  public Multicast {
    groups = requireNonNullElse(groups, List.of());
    scope = requireNonNullElse(scope, MulticastScope.NAMESPACE);
  }
}
