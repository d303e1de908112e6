package io.kerncast.e2e.virtio;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.Switch;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What the agent does to the node's other traffic on virtio_net. */
@ExtendWith(Testbed.Shared.class)
class OtherTrafficTest {
  private static final int TRANSFER_BYTES = 8 << 20;

  @AfterEach
  void restoreMtu(Testbed testbed) {
    testbed.setMtu(1500);
  }

  @Test
  void autoLeavesTheNicsOffloadsOnAndXdpDoesNot(Testbed testbed) {
    DataPathSetting.XDP.applyTo(testbed.agent);
    assertThat(testbed.tapOffloads()).contains("tcp-segmentation-offload: off");
    DataPathSetting.AUTO.applyTo(testbed.agent);
    assertThat(testbed.tapOffloads())
        .contains("tx-checksumming: on", "tcp-segmentation-offload: on");
    assertThat(testbed.agent.log()).contains("set dataPath: XDP to opt in");
  }

  @ParameterizedTest
  @EnumSource
  void raisingTheMtuLeavesATcpTransferUnharmed(DataPathSetting dataPath, Testbed testbed) {
    dataPath.applyTo(testbed.agent);
    testbed.setMtu(Testbed.JUMBO_MTU);
    assertTransferArrives(testbed);
    assertThat(testbed.agent.hooks()).containsEntry(Testbed.NIC, "tc");
  }

  @Test
  void anAgentThatFindsXdpOnAJumboMtuFallsBackToTc(Testbed testbed) {
    DataPathSetting.XDP.applyTo(testbed.agent);
    testbed.agent.kill();
    testbed.setMtu(Testbed.JUMBO_MTU);
    testbed.agent.start();
    testbed.agent.awaitReady();
    assertThat(testbed.agent.hooks()).containsEntry(Testbed.NIC, "tc");
    assertTransferArrives(testbed);
  }

  private static void assertTransferArrives(Testbed testbed) {
    testbed.guest.run(
        "timeout 120 socat -u TCP-LISTEN:7000,reuseaddr CREATE:/run/received & receiver=$!");
    testbed
        .subscriberHosts
        .getFirst()
        .run(
            "socat",
            "-u",
            "OPEN:/dev/zero,readbytes=" + TRANSFER_BYTES,
            "TCP:" + Switch.address(1) + ":7000,retry=100,interval=0.2");
    assertThat(testbed.guest.run("wait $receiver; wc -c </run/received"))
        .isEqualTo("" + TRANSFER_BYTES);
  }
}
