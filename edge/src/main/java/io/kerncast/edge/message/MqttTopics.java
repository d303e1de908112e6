package io.kerncast.edge.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.util.Arrays;

/** MQTT's rules for topic names and filters, which allow more than the UDP protocol's. */
public final class MqttTopics {
  private static final String SHARED = "$share/";

  private MqttTopics() {}

  /**
   * Throws an IllegalArgumentException for invalid UTF-8, since repairing it would change the name.
   */
  public static String decode(byte[] bytes) {
    String text = new String(bytes, UTF_8);
    if (text.indexOf(0xFFFD) >= 0 && !Arrays.equals(text.getBytes(UTF_8), bytes)) {
      throw new IllegalArgumentException("a name is not UTF-8");
    }
    return text;
  }

  public static boolean isTopic(String text) {
    return isFilter(text) && !TopicFilter.hasWildcard(text);
  }

  public static boolean isFilter(String text) {
    return !text.isEmpty() && text.indexOf(0) < 0 && TopicFilter.wildcardProblem(text).isEmpty();
  }

  public static boolean isShared(String filter) {
    return filter.startsWith(SHARED);
  }

  /** Whether a filter that {@link #isShared} has the form {@code $share/NAME/FILTER}. */
  public static boolean isValidShared(String filter) {
    String[] parts = filter.split("/", 3);
    return isShared(filter) && parts.length == 3 && isTopic(parts[1]) && isFilter(parts[2]);
  }

  /** The part of a filter that topics are matched against: all but {@code $share/NAME/}. */
  public static String withoutShareName(String filter) {
    return isValidShared(filter)
        ? filter.substring(filter.indexOf('/', SHARED.length()) + 1)
        : filter;
  }

  /** Whether it belongs to the traffic between edges, which MQTT clients may not touch. */
  public static boolean isInternal(String topicOrFilter) {
    return topicOrFilter.startsWith(TopicName.INTERNAL);
  }
}
