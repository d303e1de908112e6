package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Size;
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
    @Size(max = Peer.MAX)
        @JsonPropertyDescription(
            "The nodes of the mesh, at most 4096. A node stays while its agent is down or being replaced.")
        List<Peer> peers,
    @JsonPropertyDescription("The Service by which pods reach the broker.")
        @Nullable ServiceStatus service,
    @Size(max = Peer.MAX)
        @JsonPropertyDescription(
            "Nodes that are lost. Topics and Subscribers do not wait for them.")
        List<String> lostNodes,
    @JsonPropertyDescription(
            "Filters that match more than 64 declared Topics. Their subscribers are not counted in any Topic's status.")
        List<FilterStatus> filters,
    @JsonPropertyDescription(
            "Ready; Degraded if the broker delivers but falls short of its spec; and EdgeReady if it has spec.edge.")
        List<Condition> conditions)
    implements HasConditions {

  public PubSubBrokerStatus {
    peers = requireNonNullElse(peers, List.of());
    lostNodes = requireNonNullElse(lostNodes, List.of());
    filters = requireNonNullElse(filters, List.of());
    conditions = requireNonNullElse(conditions, List.of());
  }
}
