package io.kerncast.edge.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.util.Arrays;

/** MQTT's rules for topic names and filters, which allow more than the UDP protocol's. */
public final class MqttTopics {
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

  /** Whether it belongs to the traffic between edges, which MQTT clients may not touch. */
  public static boolean isInternal(String topicOrFilter) {
    return topicOrFilter.startsWith(TopicName.INTERNAL);
  }
}
