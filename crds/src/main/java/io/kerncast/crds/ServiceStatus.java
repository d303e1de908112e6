package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import java.util.List;

/** The Service by which pods reach their own node's agent. */
@ResourcePart
public record ServiceStatus(
    @Required @JsonPropertyDescription("The Service's DNS name, kerncast-NAME.NAMESPACE.")
        String name,
    @JsonPropertyDescription("The Service's cluster IPs.") List<String> addresses) {

  public ServiceStatus {
    addresses = requireNonNullElse(addresses, List.of());
  }
}
