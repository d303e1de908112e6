package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a declared receiver gets, and where. */
@ResourcePart
@ValidationRule(
    value = "[has(self.address), has(self.service), has(self.pods)].exists_one(given, given)",
    message = "give exactly one of address, service and pods")
public record SubscriberSpec(
    @Default(PubSubBroker.DEFAULT_NAME)
        @Size(max = Rules.BROKER_NAME_LENGTH)
        @Pattern(Rules.BROKER_NAME)
        @JsonPropertyDescription("The PubSubBroker to subscribe at.")
        String broker,
    @Required
        @Size(max = Rules.TOPIC_BYTES)
        @ValidationRule(value = Rules.TOPIC_FILTER, message = Rules.TOPIC_FILTER_MESSAGE)
        @JsonPropertyDescription(
            "A topic's name such as market/prices, a filter with MQTT's + and #, or a channel such as @17.")
        String topic,
    @Size(max = 259)
        @ValidationRule(
            value =
                "self.matches(r'^"
                    + SubscriberSpec.HOST_NAME
                    + ":[1-9][0-9]{0,4}$') && int(self.substring(self.lastIndexOf(':') + 1)) <= 65535"
                    + " || self.matches(r'^([0-9.]+|\\[[0-9a-fA-F]*:[0-9a-fA-F:.]*\\]):[1-9][0-9]{0,4}$')"
                    + " && isIP(self.startsWith('[') ? self.substring(1, self.indexOf(']')) : self.substring(0, self.indexOf(':')))"
                    + " && int(self.substring(self.lastIndexOf(':') + 1)) <= 65535",
            message =
                "an address is IP:port, [IPv6]:port or name:port, with a port from 1 to 65535")
        @JsonPropertyDescription(
            "Where to send each message: IP:port, [IPv6]:port or name:port. The IP may be one of the broker's multicast groups.")
        @Nullable String address,
    @JsonPropertyDescription("Sends to each ready endpoint of a Service.")
        @Nullable ServiceTarget service,
    @JsonPropertyDescription(
            "Sends to each ready pod that matches. With delivery All, only those on the broker's nodes.")
        @Nullable PodsTarget pods,
    @Default("Framed")
        @JsonPropertyDescription("Framed sends the PUBLISH datagram, Raw the message alone.")
        Format format,
    @Default("All")
        @JsonPropertyDescription(
            "All sends each message to every endpoint of the target, One to a single endpoint in the whole cluster, in turn. BySender always picks the same endpoint for a sender's address.")
        Delivery delivery,
    @Default("Broker")
        @JsonPropertyDescription(
            "Broker sends copies from the node's address. Sender keeps the address and port that each message came from.")
        Source source,
    @Size(max = 64)
        @ValidationRule(value = Rules.CIDRS, messageExpression = Rules.CIDRS_MESSAGE)
        @JsonPropertyDescription(
            "CIDRs of the senders whose messages to get, at most 64. Empty: all.")
        List<@Size(max = Rules.CIDR_LENGTH) String> senders,
    @Default("1")
        @Min(1)
        @Max(1_000_000)
        @JsonPropertyDescription("Gets one in this many of the messages that senders lets through.")
        Integer sampleOneIn) {

  /**
   * A DNS name. Its last label starts with a letter, so that no resolver reads it as an address.
   */
  public static final String HOST_NAME =
      "([A-Za-z0-9_][-A-Za-z0-9_]{0,62}[.])*[A-Za-z][-A-Za-z0-9_]{0,62}[.]{0,1}";

  public SubscriberSpec {
    broker = requireNonNullElse(broker, PubSubBroker.DEFAULT_NAME);
    format = requireNonNullElse(format, Format.FRAMED);
    delivery = requireNonNullElse(delivery, Delivery.ALL);
    source = requireNonNullElse(source, Source.BROKER);
    senders = requireNonNullElse(senders, List.of());
    sampleOneIn = requireNonNullElse(sampleOneIn, 1);
  }
}
