package io.kerncast.e2e.virtio;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.Host;
import java.time.Duration;
import java.util.Map;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(Testbed.Shared.class)
class GsoBatchTest {
  private static final String TOPIC = "batch";
  private static final int SUBSCRIBERS = 8;
  private static final int PUBLISHES = 16;

  @Test
  void aPodsBatchStaysInTcAndReachesRemoteSubscribersWithRightChecksums(Testbed testbed) {
    DataPathSetting.AUTO.applyTo(testbed.agent);
    testbed.useQdisc("fq_codel");
    testbed.remoteSubscribers.subscribe(TOPIC, SUBSCRIBERS);
    // The route takes the socket path until its next hops are resolved.
    Awaitility.await()
        .pollInSameThread()
        .atMost(Duration.ofSeconds(30))
        .untilAsserted(() -> assertThat(publish(testbed, 1).copies()).containsOnlyKeys("tc"));

    int copies = SUBSCRIBERS * PUBLISHES;
    assertThat(publish(testbed, PUBLISHES))
        .isEqualTo(
            new BurstResult(
                ReceivedCounts.complete(copies), Map.of("tc", (long) copies), Map.of()));
    for (Host host : testbed.subscriberHosts) {
      assertThat(host.run("nstat", "-asz", "UdpInCsumErrors", "IpInHdrErrors"))
          .matches("#kernel\\n(\\w+ +0 +0.0\\n){2}");
    }
  }

  private static BurstResult publish(Testbed testbed, int publishes) {
    Burst burst = testbed.newBurst(TOPIC, publishes, 1400);
    return BurstResult.of(
        testbed, burst, testbed.pods::publishAsBatch, testbed.remoteSubscribers, SUBSCRIBERS);
  }
}
