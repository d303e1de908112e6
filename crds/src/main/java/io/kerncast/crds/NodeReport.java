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
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What an agent has attached, programmed and refused. Build one with {@link #builder}. */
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
    @Size(max = NodeReport.MONITORED_PEERS)
        @JsonPropertyDescription(
            "Of the 3 nodes that follow this one in the broker's status.peers, those that have not been heard for 5 s.")
        List<String> silentPeers,
    @Required
        @Pattern(ProgrammedDigest.PATTERN)
        @JsonPropertyDescription(
            "A fixed-size digest of the uid and generation of every Topic and Subscriber that the agent has processed, refused ones included.")
        String programmed,
    @Pattern(ProgrammedDigest.PATTERN)
        @JsonPropertyDescription(
            "The same objects as in programmed, with each one's bucket chosen by its namespace. Older agents leave it out.")
        @Nullable String programmedByNamespace,
    @Size(max = NodeReport.MAX_REFUSED)
        @JsonPropertyDescription(
            "Topics and Subscribers that the agent refused, at most 256, shared fairly between namespaces.")
        List<Refusal> refused,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription("Refusals that did not fit in the list.")
        int refusedOmitted,
    @Size(max = NodeReport.MAX_NAMESPACES)
        @JsonPropertyDescription(
            "The namespaces whose refusals did not all fit, at most 256. If refusals were omitted and this is empty, any namespace may be affected.")
        List<String> refusedOmittedIn,
    @Required
        @JsonPropertyDescription("The path of the topics that go to addresses and are not listed.")
        Hook addressPath,
    @Size(max = NodeReport.MAX_TOPICS)
        @JsonPropertyDescription(
            "Topics whose receivers or path the operator cannot work out by itself, in at most 4096 entries.")
        List<TopicReport> topics,
    @Min(0) @Max(Integer.MAX_VALUE) @JsonPropertyDescription("Topics that did not fit in the list.")
        int topicsOmitted,
    @Size(max = NodeReport.MAX_FILTERS)
        @JsonPropertyDescription(
            "Filters that match more than 64 declared Topics, at most 64. Their subscribers are not counted in topics.")
        List<FilterReport> filters,
    @Size(max = NodeReport.MAX_SUBSCRIBERS)
        @JsonPropertyDescription(
            "The service and pods Subscribers that have an endpoint here, at most 4096, shared fairly between namespaces.")
        List<SubscriberReport> subscribers,
    @Min(0)
        @Max(Integer.MAX_VALUE)
        @JsonPropertyDescription("Subscribers that did not fit in the list.")
        int subscribersOmitted,
    @Size(max = NodeReport.MAX_NAMESPACES)
        @JsonPropertyDescription(
            "The namespaces whose Subscribers did not all fit, at most 256. If Subscribers were omitted and this is empty, any namespace may be affected.")
        List<String> subscribersOmittedIn) {

  public static final int MAX_REFUSED = 256;
  public static final int MAX_TOPICS = 4096;
  public static final int MAX_FILTERS = 64;
  public static final int MAX_SUBSCRIBERS = 4096;
  public static final int MAX_NAMESPACES = 256;
  public static final int MONITORED_PEERS = 3;

  public NodeReport {
    message = requireNonNullElse(message, "");
    peers = requireNonNullElse(peers, "");
    interfaces = requireNonNullElse(interfaces, List.of());
    refused = requireNonNullElse(refused, List.of());
    topics = requireNonNullElse(topics, List.of());
    silentPeers = requireNonNullElse(silentPeers, List.of());
    refusedOmittedIn = requireNonNullElse(refusedOmittedIn, List.of());
    filters = requireNonNullElse(filters, List.of());
    subscribers = requireNonNullElse(subscribers, List.of());
    subscribersOmittedIn = requireNonNullElse(subscribersOmittedIn, List.of());
  }

  /** The report of an agent that does not serve. One that is merely starting has no cause. */
  public static NodeReport notReady(PubSubBroker broker, String podUid, String cause) {
    return builder(broker, podUid).message(cause).build(false);
  }

  public static Builder builder(PubSubBroker broker, String podUid) {
    return new Builder(broker, podUid);
  }

  /** Bounds the lists, and sorts them so that equal states give equal reports. */
  public static final class Builder {
    private final PubSubBroker broker;
    private final String podUid;
    private String message = "";
    private Hook path = Hook.SOCKET;
    private Hook addressPath = Hook.SOCKET;
    private List<InterfaceReport> interfaces = List.of();
    private String peers = "";
    private List<String> silentPeers = List.of();
    private String programmed = new ProgrammedDigest().encode();
    private @Nullable String programmedByNamespace;
    private FairShare<Refusal> refused = FairShare.of(Map.of(), 0);
    private FairShare<SubscriberReport> subscribers = FairShare.of(Map.of(), 0);
    private List<TopicReport> topics = List.of();
    private List<FilterReport> filters = List.of();

    private Builder(PubSubBroker broker, String podUid) {
      this.broker = broker;
      this.podUid = podUid;
    }

    public Builder message(String message) {
      this.message = message;
      return this;
    }

    public Builder path(Hook path) {
      this.path = path;
      return this;
    }

    public Builder addressPath(Hook addressPath) {
      this.addressPath = addressPath;
      return this;
    }

    public Builder interfaces(List<InterfaceReport> interfaces) {
      this.interfaces = sorted(interfaces, InterfaceReport::name);
      return this;
    }

    public Builder peers(String peers) {
      this.peers = peers;
      return this;
    }

    public Builder silentPeers(List<String> silentPeers) {
      this.silentPeers = silentPeers;
      return this;
    }

    public Builder programmed(String programmed) {
      this.programmed = programmed;
      return this;
    }

    public Builder programmedByNamespace(String programmedByNamespace) {
      this.programmedByNamespace = programmedByNamespace;
      return this;
    }

    /** Of a namespace that has more than its share, the first are kept. */
    public Builder refused(Map<String, ? extends Collection<Refusal>> byNamespace) {
      this.refused = FairShare.of(byNamespace, MAX_REFUSED);
      return this;
    }

    /** Of a namespace that has more than its share, the first are kept. */
    public Builder subscribers(Map<String, ? extends Collection<SubscriberReport>> byNamespace) {
      this.subscribers = FairShare.of(byNamespace, MAX_SUBSCRIBERS);
      return this;
    }

    /** If there are too many, the first are kept. */
    public Builder topics(List<TopicReport> topics) {
      this.topics = topics;
      return this;
    }

    /** At most {@link #MAX_FILTERS}. */
    public Builder filters(List<FilterReport> filters) {
      this.filters = sorted(filters, FilterReport::filter);
      return this;
    }

    /** The report of an agent that serves. */
    public NodeReport build() {
      return build(true);
    }

    private NodeReport build(boolean ready) {
      return new NodeReport(
          broker.getMetadata().getUid(),
          broker.getMetadata().getGeneration(),
          podUid,
          ready,
          message,
          path,
          interfaces,
          peers,
          silentPeers,
          programmed,
          programmedByNamespace,
          sorted(refused.listed(), Refusal::uid),
          refused.omitted(),
          namespacesOf(refused),
          addressPath,
          topics.stream().limit(MAX_TOPICS).toList(),
          Math.max(0, topics.size() - MAX_TOPICS),
          filters,
          sorted(subscribers.listed(), SubscriberReport::uid),
          subscribers.omitted(),
          namespacesOf(subscribers));
    }

    private static List<String> namespacesOf(FairShare<?> share) {
      return share.omittedIn().size() <= MAX_NAMESPACES ? share.omittedIn() : List.of();
    }

    private static <T> List<T> sorted(List<T> entries, Function<T, String> key) {
      return entries.stream().sorted(Comparator.comparing(key)).toList();
    }
  }
}
