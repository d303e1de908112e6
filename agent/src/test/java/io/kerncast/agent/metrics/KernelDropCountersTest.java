package io.kerncast.agent.metrics;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class KernelDropCountersTest {
  @Test
  void aDriversTotalsAndItsQueuesAreNeverBothCounted() {
    assertThat(
            DriverDrops.failures(
                "mlx5_core",
                Map.of(
                    "tx_xdp_full",
                    3L,
                    "tx0_xdp_full",
                    3L,
                    "rx_xdp_tx_err",
                    4L,
                    "tx_xdp_xmit",
                    99L)))
        .contains(7L);
    assertThat(
            DriverDrops.failures(
                "virtio_net",
                Map.of("tx_xdp_tx_drops", 5L, "tx0_xdp_tx_drops", 2L, "tx1_xdp_tx_drops", 3L)))
        .contains(5L);
    assertThat(DriverDrops.failures("another", Map.of("tx_xdp_full", 3L))).isEmpty();
  }

  @Test
  void theBacklogsDropsAreTheSecondColumnOfEachCpu() {
    assertThat(
            SoftnetBacklog.drops(
                List.of("0226818c ffffffff 00000068", "087ffaef 00000010 0000004a")))
        .isEqualTo(0xffffffffL + 16);
  }
}
