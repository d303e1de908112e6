package io.kerncast.crds;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class UdpTopicTest {
  private final PubSubBroker broker = PubSubBroker.named("default");

  @Test
  void anyTopicNameGetsALegalObjectNameOfItsOwn() {
    Stream<String> names =
        Stream.of("a/b", "a.b", "A/B", "/a/b/", "-", "市場", "x".repeat(128), "x".repeat(39) + "/y");
    assertThat(names.map(name -> UdpTopic.of(broker, name, "system").getMetadata().getName()))
        .doesNotHaveDuplicates()
        .allMatch(name -> name.length() <= 63 && name.matches(Rules.DNS_LABEL));
  }

  @Test
  void aCopyInAnotherNamespaceIsAUsersTopic() {
    assertThat(UdpTopic.isOne(UdpTopic.of(broker, "a", "system"), "system")).isTrue();
    assertThat(UdpTopic.isOne(UdpTopic.of(broker, "a", "team"), "system")).isFalse();
  }
}
