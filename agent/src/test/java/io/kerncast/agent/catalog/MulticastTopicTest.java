package io.kerncast.agent.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.crds.TopicSpec;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MulticastTopicTest {
  @ParameterizedTest
  @ValueSource(strings = {"$multicast/239.1.1.1", "$multicast/team-a/ff02::fb"})
  void aGroupsNameReadsBack(String name) {
    assertThat(MulticastTopic.parse(name).map(MulticastTopic::name)).contains(name);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "$multicast/10.1.1.1",
        "$multicast/a/b/239.1.1.1",
        "$multicast/ff02:0::fb",
        "$multicast/239.1.1.300",
        "$multicast/#"
      })
  void anyOtherNameIsAnOrdinaryTopic(String name) {
    assertThat(MulticastTopic.parse(name)).isEmpty();
  }

  @Test
  void onlyItsOwnNamespaceSetsAGroupsRules() {
    String name = "$multicast/team/239.1.1.1";
    TopicSpec rules =
        new TopicSpec(
            null, name, null, null, List.of("10.0.0.1/32"), null, null, null, null, null, null);
    TopicCatalog catalog = new TopicCatalog();
    catalog.replace(null, new DeclaredTopic("1", 1, "foreign", "other", 1, name, rules));
    assertThat(catalog.rulesOf(name)).isEqualTo(TopicRules.NONE);
    catalog.replace(null, new DeclaredTopic("2", 1, "own", "team", 2, name, rules));
    assertThat(catalog.rulesOf(name).publishers()).hasSize(1);
    assertThat(catalog.conflicts()).isEmpty();
  }
}
