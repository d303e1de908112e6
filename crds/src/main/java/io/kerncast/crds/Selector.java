package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import java.util.List;
import java.util.Map;

/** A Kubernetes label selector. An empty one matches everything. */
@ResourcePart
public record Selector(
    @JsonPropertyDescription("Labels that must have these values.") Map<String, String> matchLabels,
    @Size(max = 64) @JsonPropertyDescription("Requirements that must all hold, at most 64.")
        List<Requirement> matchExpressions) {
  public static final Selector ALL = new Selector(Map.of(), List.of());

  /** Spelled as Kubernetes spells them. */
  public enum Operator {
    In,
    NotIn,
    Exists,
    DoesNotExist
  }

  /** A demand on one label. */
  @ResourcePart
  @ValidationRule(
      value = "(self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)",
      message = "In and NotIn need values; Exists and DoesNotExist take none")
  public record Requirement(
      @Required @JsonPropertyDescription("The label's key.") String key,
      @Required @JsonPropertyDescription("In, NotIn, Exists or DoesNotExist.") Operator operator,
      @JsonPropertyDescription("The values for In and NotIn.") List<String> values) {
    public Requirement {
      values = requireNonNullElse(values, List.of());
    }

    boolean holdsFor(Map<String, String> labels) {
      String value = labels.get(key);
      return switch (operator) {
        case In -> value != null && values.contains(value);
        case NotIn -> value == null || !values.contains(value);
        case Exists -> value != null;
        case DoesNotExist -> value == null;
      };
    }
  }

  public Selector {
    matchLabels = requireNonNullElse(matchLabels, Map.of());
    matchExpressions = requireNonNullElse(matchExpressions, List.of());
  }

  public boolean matches(Map<String, String> labels) {
    return labels.entrySet().containsAll(matchLabels.entrySet())
        && matchExpressions.stream().allMatch(requirement -> requirement.holdsFor(labels));
  }
}
