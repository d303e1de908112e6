package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;

/** What an agent has attached, programmed and refused. Build one with {@link #of}. */
@ResourcePart
public record NodeReport(
    @Required @JsonPropertyDescription("The uid of the PubSubBroker that was programmed.")
        String brokerUid,
    @Required @JsonPropertyDescription("The generation of the PubSubBroker that was programmed.")
        long brokerGeneration,
    @Required
        @JsonPropertyDescription(
            "The uid of the agent's pod. The report counts only while that pod exists and is Ready.")
        String podUid,
    @Required @JsonPropertyDescription("Whether the agent is attached and serving.") boolean ready,
    @JsonPropertyDescription("Why the agent is not ready, or what else it has to say.")
        String message,
    @Required @JsonPropertyDescription("The earliest hook in use on the node.") Hook path,
    @JsonPropertyDescription("The hook that each interface got, and why.")
        List<InterfaceReport> interfaces,
    @JsonPropertyDescription("A digest of the broker's status.peers, once the agent has met them.")
        String peers,
    @Required
        @Pattern(ProgrammedDigest.PATTERN)
        @JsonPropertyDescription(
            "A fixed-size digest of the uid and generation of every Topic and Subscriber that the agent has processed, refused ones included.")
        String programmed,
    @Size(max = NodeReport.MAX_REFUSED)
        @JsonPropertyDescription("Topics and Subscribers that the agent refused, at most 256.")
        List<Refusal> refused,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription("Refusals that did not fit in the list.")
        int refusedOmitted,
    @Required
        @JsonPropertyDescription("The path of the topics that go to addresses and are not listed.")
        Hook addressPath,
    @Size(max = NodeReport.MAX_TOPICS)
        @JsonPropertyDescription(
            "Topics whose receivers or path the operator cannot work out by itself, in at most 4096 entries.")
        List<TopicReport> topics,
    @Min(0) @Max(Integer.MAX_VALUE) @JsonPropertyDescription("Topics that did not fit in the list.")
        int topicsOmitted) {

  public static final int MAX_REFUSED = 256;
  public static final int MAX_TOPICS = 4096;

  public NodeReport {
    message = requireNonNullElse(message, "");
    peers = requireNonNullElse(peers, "");
    interfaces = requireNonNullElse(interfaces, List.of());
    refused = requireNonNullElse(refused, List.of());
    topics = requireNonNullElse(topics, List.of());
  }

  /** The report of an agent that does not serve. One that is merely starting has no cause. */
  public static NodeReport notReady(PubSubBroker broker, String podUid, String cause) {
    return new NodeReport(
        broker.getMetadata().getUid(),
        broker.getMetadata().getGeneration(),
        podUid,
        false,
        cause,
        Hook.SOCKET,
        List.of(),
        "",
        new ProgrammedDigest().encode(),
        List.of(),
        0,
        Hook.SOCKET,
        List.of(),
        0);
  }

  /**
   * Bounds the lists, keeping the first topics, and sorts the others so that equal states give
   * equal reports.
   */
  public static NodeReport of(
      PubSubBroker broker,
      String podUid,
      String warnings,
      Hook path,
      List<InterfaceReport> interfaces,
      String peers,
      String programmed,
      Collection<Refusal> refused,
      Hook addressPath,
      List<TopicReport> topics) {
    return new NodeReport(
        broker.getMetadata().getUid(),
        broker.getMetadata().getGeneration(),
        podUid,
        true,
        warnings,
        path,
        interfaces.stream().sorted(Comparator.comparing(InterfaceReport::name)).toList(),
        peers,
        programmed,
        refused.stream().sorted(Comparator.comparing(Refusal::uid)).limit(MAX_REFUSED).toList(),
        Math.max(0, refused.size() - MAX_REFUSED),
        addressPath,
        topics.stream().limit(MAX_TOPICS).toList(),
        Math.max(0, topics.size() - MAX_TOPICS));
  }
}
