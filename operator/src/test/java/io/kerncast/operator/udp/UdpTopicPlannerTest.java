package io.kerncast.operator.udp;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.operator.index.UdpTopicUsage;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class UdpTopicPlannerTest {
  private static final Instant START = Instant.EPOCH;
  private static final Duration RETENTION = Duration.ofMinutes(10);

  private final UdpTopicPlanner planner = new UdpTopicPlanner(RETENTION);

  @Test
  void aFloodOfNamesCreatesTopicsSlowlyAndOnlyUpToTheLimit() {
    Set<String> flood = IntStream.range(0, 1500).mapToObj(i -> "t" + i).collect(Collectors.toSet());
    Map<String, String> existing = new HashMap<>();
    var usage = new UdpTopicUsage(flood, existing, Set.of());
    for (int second = 0; second < 300; second++) {
      planner
          .plan(usage, START.plusSeconds(second))
          .create()
          .forEach(name -> existing.put(name, name));
      assertThat(existing).hasSize(Math.min(1000, 10 * (second / 2 + 1)));
    }
    assertThat(UdpTopics.limitExceeded(usage).orElseThrow().reason()).isEqualTo("TooManyUdpTopics");

    flood.remove("t0");
    assertThat(planner.plan(usage, START.plusSeconds(300)).delete()).containsExactly("t0");
  }

  @Test
  void usingANameRestartsItsRetention() {
    var unused = new UdpTopicUsage(Set.of(), Map.of("made", "a"), Set.of());
    assertThat(planner.plan(unused, START).rescheduleAfter()).contains(RETENTION);
    assertThat(
            planner
                .plan(
                    new UdpTopicUsage(Set.of("a"), unused.existing(), Set.of()),
                    START.plusSeconds(1))
                .rescheduleAfter())
        .isEmpty();
    assertThat(planner.plan(unused, START.plus(RETENTION)).delete()).isEmpty();
    assertThat(planner.plan(unused, START.plus(RETENTION.multipliedBy(2))).delete())
        .containsExactly("made");
  }
}
