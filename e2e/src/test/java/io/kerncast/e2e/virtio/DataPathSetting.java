package io.kerncast.e2e.virtio;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.awaitility.Awaitility;

/** The values of a broker's {@code dataPath}, and the hook that each takes on virtio_net. */
enum DataPathSetting {
  AUTO("Auto", "tc"),
  XDP("XDP", "xdp");

  final String setting;
  final String nicHook;

  DataPathSetting(String setting, String nicHook) {
    this.setting = setting;
    this.nicHook = nicHook;
  }

  /** Sets it, and waits until the NIC and every pod's veth have the expected hook. */
  void applyTo(GuestAgent agent) {
    agent.configure("dataPath: " + setting);
    Map<String, String> hooks = new HashMap<>(Map.of(Testbed.NIC, nicHook));
    for (int pod = 0; pod < PodSubscribers.COUNT; pod++) {
      hooks.put(PodSubscribers.device(pod), "tc");
    }
    Awaitility.await()
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .atMost(Duration.ofSeconds(30))
        .untilAsserted(() -> assertThat(agent.hooks()).as(agent::log).isEqualTo(hooks));
  }
}
