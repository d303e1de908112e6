package io.kerncast.edge.bridge;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.TopicFilter;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class TopicMappingTest {
  private static final List<String> LEVELS =
      List.of(
          "",
          "",
          "a",
          "a b",
          "@1",
          "$x",
          "é".repeat(31),
          "x".repeat(63),
          "y".repeat(126),
          "z".repeat(127),
          "w".repeat(128));

  @Test
  void everyTopicThatAFilterMatchesIsMatchedByOneOfItsBrokerFilters() {
    Random random = new Random(1883);
    int widened = 0;
    for (int i = 0; i < 50_000; i++) {
      List<String> name = new ArrayList<>();
      List<String> parts = new ArrayList<>();
      for (int levels = 1 + random.nextInt(5); levels > 0; levels--) {
        name.add(LEVELS.get(random.nextInt(LEVELS.size())));
        parts.add(random.nextInt(3) == 0 ? "+" : name.getLast());
      }
      if (random.nextBoolean()) {
        parts.subList(random.nextInt(parts.size() + 1), parts.size()).clear();
        parts.add("#");
      }
      String topic = String.join("/", name);
      String filter = String.join("/", parts);
      if (topic.isEmpty() || !TopicFilter.matches(filter, topic)) {
        continue;
      }
      List<String> brokerFilters = TopicMapping.filtersFor(filter);
      String brokerTopic = TopicMapping.brokerTopicOf(topic);
      assertThat(brokerFilters)
          .as("%s for %s", filter, topic)
          .allMatch(each -> TopicFilter.problem(each).isEmpty() && !each.startsWith("@"))
          .anyMatch(each -> TopicFilter.matches(each, brokerTopic));
      widened += brokerTopic.equals(topic) && !brokerFilters.contains(filter) ? 1 : 0;
    }
    assertThat(widened).isGreaterThan(100);
  }

  @Test
  void aFilterAsksForNoMoreThanItNeeds() {
    assertThat(TopicMapping.filtersFor("a/b")).containsExactly("a/b");
    assertThat(TopicMapping.filtersFor("a/+")).containsExactly("a/+", TopicMapping.MQTT_ONLY);
    assertThat(TopicMapping.filtersFor("a/b c/+")).containsExactly(TopicMapping.MQTT_ONLY);
  }
}
