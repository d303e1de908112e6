package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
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
    @Size(max = 64)
        @ValidationRule(
            value =
                "self.matches(r'^([0-9.]+|\\[[0-9a-fA-F]*:[0-9a-fA-F:.]*\\]):[1-9][0-9]{0,4}$')"
                    + " && isIP(self.startsWith('[') ? self.substring(1, self.indexOf(']')) : self.substring(0, self.indexOf(':')))"
                    + " && int(self.substring(self.lastIndexOf(':') + 1)) <= 65535",
            message =
                "an address is IP:port or [IPv6]:port, with a port from 1 to 65535; host names are not resolved")
        @JsonPropertyDescription(
            "Where to send each message: IP:port or [IPv6]:port, not a host name.")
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
            "All sends each message to every endpoint of the target, One to a single endpoint in the whole cluster, in turn.")
        Delivery delivery) {

  public SubscriberSpec {
    broker = requireNonNullElse(broker, PubSubBroker.DEFAULT_NAME);
    format = requireNonNullElse(format, Format.FRAMED);
    delivery = requireNonNullElse(delivery, Delivery.ALL);
  }
}
