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
import java.util.function.Function;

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
    @Size(max = NodeReport.MAX_TOPICS)
        @JsonPropertyDescription(
            "Declared topics that have UDP subscribers here or a path other than the node's, at most 4096.")
        List<TopicReport> topics,
    @Min(0) @Max(Integer.MAX_VALUE) @JsonPropertyDescription("Topics that did not fit in the list.")
        int topicsOmitted) {

  public static final int MAX_REFUSED = 256;
  public static final int MAX_TOPICS = 4096;

  public NodeReport {
    message = requireNonNullElse(message, "");
    interfaces = requireNonNullElse(interfaces, List.of());
    refused = requireNonNullElse(refused, List.of());
    topics = requireNonNullElse(topics, List.of());
  }

  /**
   * Sorts and bounds the lists, and leaves out topics with nothing to report, so that the same
   * state always gives an equal report.
   */
  public static NodeReport of(
      PubSubBroker broker,
      String podUid,
      boolean ready,
      String message,
      Hook path,
      Collection<InterfaceReport> interfaces,
      ProgrammedDigest programmed,
      Collection<Refusal> refused,
      Collection<TopicReport> topics) {
    List<TopicReport> notable =
        topics.stream()
            .filter(topic -> topic.udpSubscribers() > 0 || topic.path() != path)
            .toList();
    return new NodeReport(
        broker.getMetadata().getUid(),
        broker.getMetadata().getGeneration(),
        podUid,
        ready,
        message,
        path,
        first(Integer.MAX_VALUE, interfaces, InterfaceReport::name),
        programmed.encode(),
        first(MAX_REFUSED, refused, Refusal::uid),
        Math.max(0, refused.size() - MAX_REFUSED),
        first(MAX_TOPICS, notable, TopicReport::name),
        Math.max(0, notable.size() - MAX_TOPICS));
  }

  private static <T> List<T> first(int count, Collection<T> items, Function<T, String> key) {
    return items.stream().sorted(Comparator.comparing(key)).limit(count).toList();
  }
}
