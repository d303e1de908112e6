package io.kerncast.edge.bridge;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class StreamBudgetTest {
  private final StreamBudget budget = new StreamBudget();

  private long ownStreams(int topics, int nowSeconds) {
    return IntStream.range(0, topics)
        .filter(i -> budget.tryUseOwnStream("devices/" + i, nowSeconds))
        .count();
  }

  @Test
  void halfAMillionTopicsTakeNoMoreStreamsThanTheBudget() {
    assertThat(ownStreams(500_000, 0)).isEqualTo(StreamBudget.MAX_STREAMS);
    assertThat(budget.tryUseOwnStream("devices/0", 1)).isTrue();
  }

  @Test
  void aTopicLeavesTheMultiplexedStreamOnlyOnceNoRepairCanOvertakeIt() {
    ownStreams(StreamBudget.MAX_STREAMS, 0);
    assertThat(budget.tryUseOwnStream("late", 10)).isFalse();
    assertThat(budget.tryUseOwnStream("new", StreamBudget.IDLE_SECONDS)).isTrue();
    assertThat(budget.tryUseOwnStream("late", StreamBudget.IDLE_SECONDS)).isFalse();
    assertThat(budget.tryUseOwnStream("late", 2 * StreamBudget.IDLE_SECONDS)).isTrue();
  }
}
