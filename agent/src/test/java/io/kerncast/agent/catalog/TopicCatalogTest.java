package io.kerncast.agent.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.crds.TopicSpec;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class TopicCatalogTest {
  private final TopicCatalog catalog = new TopicCatalog();

  private DeclaredTopic declare(int age, String name, Integer port, Integer channel) {
    TopicSpec rules =
        new TopicSpec(
            "default", name, port, channel, List.of(), List.of(), null, null, null, null, null);
    DeclaredTopic topic = new DeclaredTopic("t" + age, 1, "t" + age, "team", age, name, rules);
    catalog.replace(null, topic);
    return topic;
  }

  private List<String> conflicts() {
    return catalog.conflicts().stream()
        .map(c -> c.declared().id() + " " + c.reason().text())
        .toList();
  }

  @Test
  void theOlderWinsWhicheverComesFirstAndWhatItLeavesGoesToTheNext() {
    declare(4, "c", 8125, 2);
    declare(3, "b", null, 1);
    declare(2, "a", null, 2);
    DeclaredTopic oldest = declare(1, "a", 8125, 1);
    catalog.setOpenPorts(Set.of(8125));

    assertThat(conflicts())
        .containsExactly("t2 NameConflict", "t4 PortConflict", "t3 ChannelConflict");
    assertThat(catalog.nameOf("@2")).as("a loser of its name claims nothing").contains("c");
    assertThat(catalog.rulesOf("c").port()).isEqualTo(TopicRules.NO_PORT);
    var _ = catalog.takeChanged();

    catalog.replace(oldest, null);

    assertThat(catalog.takeChanged()).containsExactlyInAnyOrder("a", "b", "c");
    assertThat(conflicts()).containsExactly("t4 ChannelConflict");
    assertThat(List.of("a", "b", "c"))
        .map(n -> catalog.rulesOf(n).channel())
        .containsExactly(2, 1, 0);
    assertThat(catalog.rulesOf("c").port()).isEqualTo(8125);
  }
}
