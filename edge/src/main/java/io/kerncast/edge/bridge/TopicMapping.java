package io.kerncast.edge.bridge;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;

/**
 * Maps MQTT's topics and filters to those of the UDP protocol, whose names are more restricted.
 * Each MQTT topic maps to exactly one, so no message arrives twice.
 */
final class TopicMapping {
  /** Carries the messages of every topic whose name is not valid over UDP. */
  static final String MQTT_ONLY = TopicName.INTERNAL + "mqtt/other";

  /** Carries the requests for retained messages, and the updates of their versions. */
  static final String RETAINED = TopicName.INTERNAL + "mqtt/retained";

  /** Carries the messages of the topics for which an edge has no stream to spare. */
  static final String MULTIPLEXED = TopicName.INTERNAL + "mqtt/multiplexed";

  /** Carries the edges' heartbeats. */
  static final String HELLO = TopicName.INTERNAL + "mqtt/hello";

  private TopicMapping() {}

  /** Carries what other edges say to this one edge. */
  static String inboxOf(long edge) {
    return TopicName.INTERNAL + "mqtt/edge/" + HexFormat.of().toHexDigits(edge);
  }

  static boolean isUdpTopic(String topic) {
    return TopicName.problem(topic).isEmpty();
  }

  static String brokerTopicOf(String topic) {
    return isUdpTopic(topic) ? topic : MQTT_ONLY;
  }

  /** Filters for the kernel broker that together match at least what the MQTT filter matches. */
  static List<String> filtersFor(String filter) {
    if (!TopicFilter.hasWildcard(filter)) {
      return List.of(brokerTopicOf(filter));
    }
    List<String> filters = new ArrayList<>(filtersForUdpTopics(filter));
    filters.add(MQTT_ONLY);
    return filters;
  }

  private static List<String> filtersForUdpTopics(String filter) {
    if (isUdpFilter(filter)) {
      return List.of(filter);
    }
    // A wildcard can match an empty level, so an overlong filter may still match a valid name.
    String shortest = filter.replace("+", "").replaceFirst("/#\\z", "");
    if (!isUdpTopic(shortest)) {
      return List.of();
    }
    for (int end = filter.lastIndexOf('/'); end >= 0; end = filter.lastIndexOf('/', end - 1)) {
      String wider = filter.substring(0, end) + "/#";
      if (isUdpFilter(wider)) {
        return List.of(wider);
      }
    }
    // The first level is so long that only an empty level can follow it.
    String first = filter.substring(0, filter.indexOf('/'));
    return Stream.of(first, first + "/").filter(TopicMapping::isUdpTopic).toList();
  }

  static boolean isUdpFilter(String filter) {
    return !filter.startsWith("@") && TopicFilter.problem(filter).isEmpty();
  }
}
