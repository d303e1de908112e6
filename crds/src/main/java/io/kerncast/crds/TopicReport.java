package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;
import org.jspecify.annotations.Nullable;

/** One topic on one node, or a run of Topics that are served alike there. */
@ResourcePart
public record TopicReport(
    @Required @JsonPropertyDescription("The topic's name on the wire.") String name,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription(
            "Endpoints that only this node serves: its pods and UDP subscribers.")
        int local,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription(
            "Endpoints that every node serves: addresses, those of delivery One, and Services' endpoints that have no agent.")
        int addresses,
    @JsonPropertyDescription(
            "Whether a client has subscribed to this very name or registered it here over UDP.")
        boolean udp,
    @Required @JsonPropertyDescription("The path that serves the topic here.") Hook path,
    @JsonPropertyDescription(
            "Whether the topic's publishes take the socket path here, whatever its subscribers.")
        boolean bypassesHooks,
    @JsonPropertyDescription(
            "If given, the entry stands for every Topic whose name sorts from name to this, other than those made over UDP.")
        @Nullable String through) {

  public static TopicReport of(String name, int local, int addresses, boolean udp, Hook path) {
    return new TopicReport(name, local, addresses, udp, path, false, null);
  }

  /** Whether a Topic's status would be the same by either. */
  public boolean countsLike(TopicReport other) {
    return local == other.local
        && addresses == other.addresses
        && path == other.path
        && bypassesHooks == other.bypassesHooks;
  }

  /** Names in a run have Topics, so their use over UDP is of no concern. */
  public TopicReport extendedThrough(String last) {
    return new TopicReport(name, local, addresses, false, path, bypassesHooks, last);
  }
}
