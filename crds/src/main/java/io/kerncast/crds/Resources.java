package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.Map;

/** A container's resources, less the claims, which would need a field in the pod as well. */
@ResourcePart
public record Resources(
    @JsonPropertyDescription("What the scheduler reserves.") Map<String, Quantity> requests,
    @JsonPropertyDescription("What the container may use at most.") Map<String, Quantity> limits) {

  public Resources {
    requests = requireNonNullElse(requests, Map.of());
    limits = requireNonNullElse(limits, Map.of());
  }
}
