package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class ReportScheduleTest {
  @Test
  void aChangeEndsTheWaitEarlyExceptAfterAWrite() throws InterruptedException {
    Duration period = Duration.ofSeconds(1);
    var schedule = new ReportSchedule(period);
    assertThat(waitAfterChange(schedule, false)).isLessThan(period);
    assertThat(waitAfterChange(schedule, true)).isGreaterThanOrEqualTo(period);
  }

  private static Duration waitAfterChange(ReportSchedule schedule, boolean wrote)
      throws InterruptedException {
    schedule.onChange();
    long start = System.nanoTime();
    schedule.awaitNext(wrote);
    return Duration.ofNanos(System.nanoTime() - start);
  }
}
