package io.kerncast.agent.metrics;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class KernelDropCountersTest {

  @Test
  void theBacklogsDropsAreTheSecondColumnOfEachCpu() {
    assertThat(
            SoftnetBacklog.drops(
                List.of("0226818c ffffffff 00000068", "087ffaef 00000010 0000004a")))
        .isEqualTo(0xffffffffL + 16);
  }
}
