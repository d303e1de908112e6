package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.kubernetes.api.model.Quantity;

/** How much of a node's memory may hold shared rings. */
@ResourcePart
public record SharedMemory(
    @Default("true")
        @JsonPropertyDescription(
            "Whether clients on the node may read their messages from shared memory. If false, all use UDP.")
        Boolean enabled,
    @Default(SharedMemory.DEFAULT_SIZE)
        @Pattern("^[1-9][0-9]{0,3}(Mi|Gi|M|G)$")
        @JsonPropertyDescription(
            "The most that each node spends on it, such as 64Mi or 1Gi. It is taken as readers come: about 4.3Mi for each distinct set of filters, and at most 256 sets.")
        String size) {
  static final String DEFAULT_SIZE = "64Mi";
  public static final SharedMemory DEFAULTS = new SharedMemory(true, DEFAULT_SIZE);

  public SharedMemory {
    enabled = requireNonNullElse(enabled, true);
    size = requireNonNullElse(size, DEFAULT_SIZE);
  }

  /** The size, or 0 if it is not enabled. */
  public long usableBytes() {
    return enabled ? Quantity.getAmountInBytes(new Quantity(size)).longValue() : 0;
  }
}
