package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The state of a topic over all nodes. */
@ResourcePart
public record TopicStatus(
    @JsonPropertyDescription("The metadata.generation that this status describes.")
        long observedGeneration,
    @JsonPropertyDescription("The name that clients use.") String topic,
    @JsonPropertyDescription(
            "Endpoints that get the topic on all nodes: addresses, pods and UDP subscribers.")
        int subscribers,
    @JsonPropertyDescription(
            "The slowest path among the nodes with pods or UDP subscribers for it or, if none has any, among all ready nodes.")
        @Nullable Hook path,
    @JsonPropertyDescription("Ready: every node has programmed this generation.")
        List<Condition> conditions)
    implements HasConditions {

  public TopicStatus {
    conditions = requireNonNullElse(conditions, List.of());
  }
}
