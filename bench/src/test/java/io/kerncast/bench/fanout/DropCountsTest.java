package io.kerncast.bench.fanout;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.Counters;
import java.util.Map;
import org.junit.jupiter.api.Test;

class DropCountsTest {
  private static String drops(String reason) {
    return "kerncast_drops_total{reason=\"" + reason + "\"}";
  }

  @Test
  void aDroppedPublishCostsEverySubscriberACopy() {
    Counters counted =
        new Counters(
            Map.of(
                drops("queue_full"), 100L,
                drops("queue_timeout"), 20L,
                drops("queue_restart"), 3L,
                drops("socket_transmit"), 7L));
    assertThat(DropCounts.of(counted).copies(10)).isEqualTo(1237);
  }

  @Test
  void aCopyThatADeviceRefusedAndThenTookIsNoLoss() {
    Counters counted =
        new Counters(
            Map.of(
                "kerncast_interface_transmit_drops_total{interface=\"node1\"}",
                500L,
                drops("tc_transmit"),
                2L));
    assertThat(DropCounts.of(counted).copies(10)).isEqualTo(2);
  }
}
