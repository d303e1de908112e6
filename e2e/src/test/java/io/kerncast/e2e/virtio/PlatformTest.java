package io.kerncast.e2e.virtio;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** The guest is what the other tests take it for, and the agent runs on it. */
@ExtendWith(Testbed.Shared.class)
class PlatformTest {
  @Test
  void theGuestHasLinux612TwoCpusAndVirtioNet(Testbed testbed) {
    assertThat(testbed.guest.run("uname -r")).startsWith("6.12.");
    assertThat(testbed.guest.run("nproc")).isEqualTo("2");
    assertThat(testbed.guest.run("ethtool -i " + Testbed.NIC)).contains("driver: virtio_net");
  }

  @Test
  void theGuestHasLinuxsDefaultLimitsWhileTheAgentRuns(Testbed testbed) {
    assertThat(testbed.guest.run("sysctl net.core.{netdev_max_backlog,rmem_max,wmem_max}").lines())
        .containsExactly(
            "net.core.netdev_max_backlog = 1000",
            "net.core.rmem_max = 212992",
            "net.core.wmem_max = 212992");
  }

  @Test
  void theProgramsLoadAndXdpRunsInTheDriver(Testbed testbed) {
    DataPathSetting.XDP.applyTo(testbed.agent);
    // The kernel calls native mode "xdp", and the other modes "xdpgeneric" and "xdpoffload".
    assertThat(testbed.guest.run("ip link show " + Testbed.NIC)).contains(" xdp ");
    assertThat(testbed.agent.metrics().series())
        .as(testbed.agent::log)
        .containsEntry("kerncast_warnings", 0L);
  }
}
