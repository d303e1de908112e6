package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;

/** The hook that one interface got. */
@ResourcePart
public record InterfaceReport(
    @Required @JsonPropertyDescription("The interface's name.") String name,
    @Required @JsonPropertyDescription("The earliest hook attached to it.") Hook hook,
    @JsonPropertyDescription("Why it got that hook.") String reason) {

  public InterfaceReport {
    reason = requireNonNullElse(reason, "");
  }
}
