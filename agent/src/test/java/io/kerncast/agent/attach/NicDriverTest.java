package io.kerncast.agent.attach;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NicDriverTest {
  @ParameterizedTest
  @CsvSource({
    "mlx5_core, 8, 0-7, false",
    "mlx5_core, 8, 0-8, true",
    "i40e, 8, '0-3,8-11', true",
    "i40e, 1, 0, false",
    "virtio_net, 1, 0-63, false"
  })
  void someDriversNeedAChannelForTheHighestCpu(
      String driver, int channels, String cpus, boolean lacks) {
    assertThat(new NicDriver(driver, channels, 1500).lacksChannels(cpus + "\n")).isEqualTo(lacks);
  }
}
