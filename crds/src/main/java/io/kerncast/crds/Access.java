package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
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
        @ValidationRule(value = Rules.CIDRS, messageExpression = Rules.CIDRS_MESSAGE)
        @JsonPropertyDescription(
            "CIDRs that may talk to the broker, at most 256. Empty: private, loopback and node networks, and the node's own pods.")
        List<@Size(max = Rules.CIDR_LENGTH) String> sources,
    @Size(max = 256)
        @ValidationRule(value = Rules.CIDRS, messageExpression = Rules.CIDRS_MESSAGE)
        @JsonPropertyDescription(
            "CIDRs that may receive, at most 256. Empty: as sources. If both are empty, the cluster's pods may receive too.")
        List<@Size(max = Rules.CIDR_LENGTH) String> destinations,
    @Default("false")
        @JsonPropertyDescription(
            "Whether a UDP subscriber must prove that it owns its address, by echoing a cookie.")
        Boolean requireCookie,
    @Size(max = 64)
        @ValidationRule(
            value = "self.all(port, port >= 1 && port <= 65535)",
            message = "a port is a number from 1 to 65535")
        @JsonPropertyDescription(
            "The UDP ports that a Topic may mirror, at most 64. Any such Topic reads what the nodes get on its port.")
        List<Integer> mirrorPorts) {

  public static final Access DEFAULTS =
      new Access(Selector.ALL, List.of(), List.of(), false, List.of());

  public Access {
    namespaces = requireNonNullElse(namespaces, Selector.ALL);
    sources = requireNonNullElse(sources, List.of());
    destinations = requireNonNullElse(destinations, List.of());
    requireCookie = requireNonNullElse(requireCookie, false);
    mirrorPorts = requireNonNullElse(mirrorPorts, List.of());
  }
}
