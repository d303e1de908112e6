package io.kerncast.edge.message;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;

/** MQTT's rules for names and filters, which are freer than the UDP protocol's. */
public final class Names {
  private Names() {}

  public static boolean isTopic(String text) {
    return isFilter(text) && !TopicFilter.hasWildcard(text);
  }

  public static boolean isFilter(String text) {
    return !text.isEmpty() && text.indexOf(0) < 0 && TopicFilter.wildcardProblem(text).isEmpty();
  }

  /** Whether it belongs to the traffic between edges, which MQTT clients may not touch. */
  public static boolean isInternal(String topicOrFilter) {
    return topicOrFilter.startsWith(TopicName.INTERNAL);
  }
}
