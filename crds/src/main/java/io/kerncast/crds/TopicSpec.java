package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.IntOrString;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A topic's settings. {@link Topic#topicName} gives the name in effect. */
@ResourcePart
@ValidationRule(
    value = "!has(self.group) || has(self.port)",
    message = "group and mirror need a port")
@ValidationRule(
    value = "!has(self.mirror) || !self.mirror || has(self.port)",
    message = "group and mirror need a port")
@ValidationRule(
    value = "!has(self.group) || !has(self.mirror) || !self.mirror",
    message = "give at most one of group and mirror")
public record TopicSpec(
    @Default(PubSubBroker.DEFAULT_NAME)
        @Size(max = Rules.BROKER_NAME_LENGTH)
        @Pattern(Rules.BROKER_NAME)
        @JsonPropertyDescription("The PubSubBroker that carries the topic.")
        String broker,
    @Size(max = Rules.TOPIC_BYTES)
        @ValidationRule(value = Rules.TOPIC_NAME, message = Rules.TOPIC_NAME_MESSAGE)
        @ValidationRule(
            value = "!self.startsWith('$kerncast/')",
            message = "names under $kerncast/ are reserved for the clients' control traffic")
        @JsonPropertyDescription(
            "The name that clients use, such as market/prices. Default: metadata.name. Of two Topics with one name on a broker, the older wins.")
        @Nullable String name,
    @Min(1)
        @Max(65535)
        @JsonPropertyDescription(
            "A UDP port on every node, where each datagram is a message with no framing. Of two claims the older wins; a port that a node already uses is refused.")
        @Nullable Integer port,
    @Min(1)
        @Max(65535)
        @JsonPropertyDescription(
            "A number that stands for the name on the wire, written @17. Of two claims the older wins.")
        @Nullable Integer channel,
    @Size(max = 64)
        @ValidationRule(value = Rules.CIDRS, messageExpression = Rules.CIDRS_MESSAGE)
        @JsonPropertyDescription(
            "CIDRs that may publish, at most 64. Empty: all of the broker's access.sources.")
        List<@Size(max = Rules.CIDR_LENGTH) String> allowPublish,
    @Size(max = 64)
        @ValidationRule(value = Rules.CIDRS, messageExpression = Rules.CIDRS_MESSAGE)
        @JsonPropertyDescription(
            "CIDRs that may receive, at most 64. Empty: all of the broker's access.destinations.")
        List<@Size(max = Rules.CIDR_LENGTH) String> allowSubscribe,
    @JsonPropertyDescription(
            "How fast each node takes publishes. The excess is dropped and counted.")
        @Nullable RateLimit rateLimit,
    @Size(max = Rules.CIDR_LENGTH)
        @ValidationRule(
            value =
                "isIP(self) && (cidr('224.0.0.0/4').containsIP(self) || cidr('ff00::/8').containsIP(self))",
            message = "a group is a multicast address such as 239.1.1.1")
        @JsonPropertyDescription(
            "One of the broker's multicast groups. Datagrams to it and to the port are messages too, from pods or from the nodes' network.")
        @Nullable String group,
    @JsonPropertyDescription(
            "If true, the port stays with its application, and its datagrams are copied. The broker's access.mirrorPorts must list it.")
        Boolean mirror,
    @Size(max = 64)
        @ValidationRule(value = Rules.CIDRS, messageExpression = Rules.CIDRS_MESSAGE)
        @JsonPropertyDescription(
            "CIDRs of other brokers' nodes whose copies the topic takes, at most 64. Other brokers' copies are dropped as a loop.")
        List<@Size(max = Rules.CIDR_LENGTH) String> upstreams,
    @ValidationRule(
            value = "type(self) == int ? self >= 0 && self <= 63 : self == 'Keep'",
            message = "dscp is Keep or a number from 0 to 63")
        @JsonPropertyDescription(
            "The DSCP of the copies: 0 to 63, or Keep for that of each publish. Default: 0.")
        @Nullable IntOrString dscp) {

  public static final String KEEP_DSCP = "Keep";

  public static final TopicSpec DEFAULTS = plain(PubSubBroker.DEFAULT_NAME, null);

  public TopicSpec {
    broker = requireNonNullElse(broker, PubSubBroker.DEFAULT_NAME);
    allowPublish = requireNonNullElse(allowPublish, List.of());
    allowSubscribe = requireNonNullElse(allowSubscribe, List.of());
    mirror = requireNonNullElse(mirror, false);
    upstreams = requireNonNullElse(upstreams, List.of());
  }

  /** A topic with no claim but its name, and no restriction. */
  public static TopicSpec plain(String broker, @Nullable String name) {
    return new TopicSpec(
        broker, name, null, null, List.of(), List.of(), null, null, false, List.of(), null);
  }
}
