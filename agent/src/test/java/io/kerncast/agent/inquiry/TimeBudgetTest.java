package io.kerncast.agent.inquiry;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class TimeBudgetTest {
  private static final long MILLISECOND = 1_000_000;

  @Test
  void aFloodGetsOneBurstAndThenFivePercentOfTheTime() {
    TimeBudget budget = new TimeBudget(-3_600_000 * MILLISECOND);
    long spentMillis = 0;
    for (long now = 0; now < 100_000 * MILLISECOND; now += 10 * MILLISECOND) {
      if (budget.hasTime(now)) {
        budget.spend(10 * MILLISECOND);
        spentMillis += 10;
      }
    }
    assertThat(spentMillis).isBetween(5990L, 6010L);
  }
}
