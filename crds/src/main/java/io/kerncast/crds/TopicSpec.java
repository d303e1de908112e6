package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import org.jspecify.annotations.Nullable;

/** A topic's settings. {@link Topic#topicName} gives the name in effect. */
@ResourcePart
public record TopicSpec(
    @Default(PubSubBroker.DEFAULT_NAME)
        @Size(max = Rules.BROKER_NAME_LENGTH)
        @Pattern(Rules.BROKER_NAME)
        @JsonPropertyDescription("The PubSubBroker that carries the topic.")
        String broker,
    @Size(max = Rules.TOPIC_BYTES)
        @ValidationRule(value = Rules.TOPIC_NAME, message = Rules.TOPIC_NAME_MESSAGE)
        @JsonPropertyDescription(
            "The name that clients use, such as market/prices. Default: metadata.name. Of two Topics with one name on a broker, the older wins.")
        @Nullable String name) {

  public static final TopicSpec DEFAULTS = new TopicSpec(PubSubBroker.DEFAULT_NAME, null);

  public TopicSpec {
    broker = requireNonNullElse(broker, PubSubBroker.DEFAULT_NAME);
  }
}
