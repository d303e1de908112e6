package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The state of a broker over all its nodes. */
@ResourcePart
public record PubSubBrokerStatus(
    @JsonPropertyDescription("The metadata.generation that this status describes.")
        long observedGeneration,
    @JsonPropertyDescription("Nodes that should run an agent.") int nodes,
    @JsonPropertyDescription("Nodes whose agent is attached and programmed at this generation.")
        int readyNodes,
    @JsonPropertyDescription("The slowest of the ready nodes' paths.") @Nullable Hook path,
    @JsonPropertyDescription("Ready, and Degraded if a node lacks the dataPath that was asked for.")
        List<Condition> conditions)
    implements Judged {

  public PubSubBrokerStatus {
    conditions = requireNonNullElse(conditions, List.of());
  }
}
