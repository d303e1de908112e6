package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;

/** The size of one node's tables. */
@ResourcePart
public record Limits(
    @Default("" + Limits.DEFAULT_TOPICS)
        @Min(1)
        @Max(65536)
        @JsonPropertyDescription("Topics on a node, 1 to 65536.")
        Integer topics,
    @Default("" + Limits.DEFAULT_SUBSCRIBERS_PER_TOPIC)
        @Min(1)
        @Max(4096)
        @JsonPropertyDescription("Subscribers of one topic on a node, 1 to 4096.")
        Integer subscribersPerTopic,
    @Default("" + Limits.DEFAULT_SUBSCRIPTIONS)
        @Min(1)
        @Max(1048576)
        @JsonPropertyDescription("Subscriptions on a node over all topics, 1 to 1048576.")
        Integer subscriptions,
    @Default("" + Limits.DEFAULT_SUBSCRIPTIONS_PER_SOURCE)
        @Min(1)
        @Max(1048576)
        @JsonPropertyDescription(
            "UDP subscriptions and registrations that one address may hold on a node, 1 to 1048576.")
        Integer subscriptionsPerSource) {

  static final int DEFAULT_TOPICS = 16384;
  static final int DEFAULT_SUBSCRIBERS_PER_TOPIC = 1024;
  static final int DEFAULT_SUBSCRIPTIONS = 262144;
  static final int DEFAULT_SUBSCRIPTIONS_PER_SOURCE = 12288;

  public static final Limits DEFAULTS =
      new Limits(
          DEFAULT_TOPICS,
          DEFAULT_SUBSCRIBERS_PER_TOPIC,
          DEFAULT_SUBSCRIPTIONS,
          DEFAULT_SUBSCRIPTIONS_PER_SOURCE);

  public Limits {
    topics = requireNonNullElse(topics, DEFAULT_TOPICS);
    subscribersPerTopic = requireNonNullElse(subscribersPerTopic, DEFAULT_SUBSCRIBERS_PER_TOPIC);
    subscriptions = requireNonNullElse(subscriptions, DEFAULT_SUBSCRIPTIONS);
    subscriptionsPerSource =
        requireNonNullElse(subscriptionsPerSource, DEFAULT_SUBSCRIPTIONS_PER_SOURCE);
  }
}
