package io.kerncast.bench.measure;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.management.ManagementFactory;
import java.util.Map;
import org.junit.jupiter.api.Test;

class CpuUsageTest {
  @Test
  void workShorterThanATickCountsEvenAfterItsThreadHasEnded() throws InterruptedException {
    long work = 3_000_000;
    long self = ProcessHandle.current().pid();
    CpuUsage before = CpuUsage.now();
    Thread.ofPlatform()
        .start(
            () -> {
              while (ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() < work) {
                Thread.onSpinWait();
              }
            })
        .join();
    CpuUsage after = CpuUsage.now();
    assertThat(after.nanosByPid().get(self) - before.nanosByPid().get(self))
        .isBetween(work, after.nanosSince(before));
  }

  @Test
  void aNewProcessCountsInFullAndAnEndedOneTakesNothingAway() {
    CpuUsage before = new CpuUsage(Map.of(1L, 100L, 2L, 9000L));
    CpuUsage after = new CpuUsage(Map.of(1L, 130L, 3L, 5L));
    assertThat(after.nanosSince(before)).isEqualTo(35);
  }
}
