package io.kerncast.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Reply.Explanation.Fact;
import io.kerncast.client.wire.Reply.TopicList.Row;
import io.kerncast.client.wire.Reply.TopicList.Row.Traffic;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;

class TopicsJsonTest {
  private static Row topic(long publishes) {
    return new Row(
        "a\"b",
        3,
        "TC",
        1,
        Optional.of(new Traffic(publishes, 3 * publishes, 7, publishes, "device")));
  }

  @Test
  void aTopicHasItsCountersRatesAndCausesAndAFilterHasNone() {
    var samples =
        new CounterSamples<>(
            List.of(topic(10)), List.of(topic(15), new Row("a/#", 1, Row.NONE, 0)), 2);
    assertThat(TopicsJson.ofTopics(TopicSummary.of(samples)))
        .containsExactly(
            """
            {"topic":"a\\"b","subscribers":3,"path":"TC","peers":1,"publishes":15,"copies":45,"drops":7,\
            "publishesPerSecond":2.5,"copiesPerSecond":7.5,"dropsPerSecond":0.0,"why":["device","publisher"]}""",
            "{\"topic\":\"a/#\",\"subscribers\":1,\"path\":null,\"peers\":0,\"why\":[]}");
  }

  @Test
  void anExplanationsCountersAreNumbersAndHaveNoRateUnlessItWasMeasured() {
    List<Fact> facts =
        List.of(new Fact(Fact.DROP, "no_route 4 check the routes"), new Fact("path", "TC"));
    assertThat(TopicsJson.ofExplanation(new CounterSamples<>(facts, facts, 0)))
        .containsExactly(
            "{\"kind\":\"path\",\"text\":\"TC\"}",
            "{\"kind\":\"drop\",\"name\":\"no_route\",\"total\":4,\"text\":\"check the routes\"}");
  }
}
