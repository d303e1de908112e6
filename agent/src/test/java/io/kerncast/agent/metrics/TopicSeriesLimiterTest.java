package io.kerncast.agent.metrics;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.datapath.TrafficCounts;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class TopicSeriesLimiterTest {
  private final TopicSeriesLimiter limiter = new TopicSeriesLimiter(2);

  private static TopicSample wanted(String name, long publishes) {
    return new TopicSample(name, false, true, 1, new TrafficCounts(publishes, publishes, 0));
  }

  private static TopicSample declared(String name, long publishes) {
    return new TopicSample(name, true, false, 0, new TrafficCounts(publishes, 0, publishes));
  }

  private List<String> scrape(int minute, TopicSample... topics) {
    return limiter.assign(List.of(topics), Duration.ofMinutes(minute).toNanos()).stream()
        .map(TopicSample::name)
        .toList();
  }

  @Test
  void theBusiestComeFirstAndKeepTheirSlotsUntilLongIdle() {
    assertThat(scrape(0, wanted("a", 1), wanted("b", 5), wanted("c", 9))).containsExactly("b", "c");
    assertThat(scrape(9, wanted("a", 900), wanted("b", 5), wanted("c", 10)))
        .containsExactly("b", "c");
    assertThat(scrape(10, wanted("a", 901), wanted("b", 5), wanted("c", 10)))
        .containsExactly("a", "c");
    assertThat(scrape(99, wanted("a", 901), wanted("b", 5), wanted("c", 10)))
        .containsExactly("a", "c");
  }

  @Test
  void aNameThatNobodyWantsOrNobodyPublishesToGetsNone() {
    assertThat(
            scrape(
                0,
                new TopicSample("junk", false, false, 0, new TrafficCounts(9, 0, 9)),
                wanted("quiet", 0)))
        .isEmpty();
  }

  @Test
  void anIdleTopicTakesOnlyAFreeSlotAndABusyOneEvictsAnUndeclaredName() {
    assertThat(scrape(0, declared("idle", 0), wanted("a", 1))).containsExactly("idle", "a");
    assertThat(scrape(1, declared("idle", 0), wanted("a", 2), wanted("b", 1)))
        .containsExactly("a", "b");
    assertThat(scrape(2, declared("idle", 0), wanted("a", 3), wanted("b", 2)))
        .containsExactly("a", "b");
    assertThat(scrape(3, declared("idle", 1), wanted("a", 4), wanted("b", 3)))
        .containsExactly("idle", "b");
  }

  @Test
  void anHourOfInventedNamesMakesOneSetOfSeriesEachTenMinutes() {
    Set<String> everSeen = new HashSet<>();
    for (int minute = 0; minute < 60; minute++) {
      String prefix = minute + "/";
      everSeen.addAll(
          scrape(
              minute,
              IntStream.range(0, 50)
                  .mapToObj(i -> wanted(prefix + i, 1))
                  .toArray(TopicSample[]::new)));
    }
    assertThat(everSeen).hasSize(6 * 2);
  }
}
