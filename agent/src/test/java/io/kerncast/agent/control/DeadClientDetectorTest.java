package io.kerncast.agent.control;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.FakeNodeNetwork;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.SourceQuota;
import io.kerncast.agent.subscriptions.SubscriptionRequest;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.bpf.pins.SubscriptionStore;
import io.kerncast.client.net.Endpoints;
import io.kerncast.linux.Errno;
import io.kerncast.linux.UdpReceiver.IcmpError;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.OptionalLong;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class DeadClientDetectorTest {
  private static final int EHOSTUNREACH = 113;
  private static final InetSocketAddress CLIENT = Endpoints.parse("10.0.0.2:9");

  private final ClientSubscriptions clients =
      new ClientSubscriptions(
          new SubscriptionTable(),
          new LeaseTable(),
          new SubscriptionStore(new Pins.None()),
          new SourceQuota());
  private final DeadClientDetector dead =
      new DeadClientDetector(
          clients, new ServiceFlows(clients, new FakeNodeNetwork()), new AgentCounters());

  @BeforeEach
  void subscribe() throws Exception {
    clients.subscribe(
        new SubscriptionRequest(
            "t", CLIENT, CLIENT, false, null, OptionalLong.empty(), false, false, null));
  }

  private boolean survives(int errno, String quoted, int atSecond) {
    long now = Duration.ofSeconds(atSecond).toNanos();
    dead.expire(now);
    dead.onIcmpError(new IcmpError(CLIENT, errno, UTF_8.encode(quoted)), now);
    return clients.has(CLIENT);
  }

  @Test
  void aClosedPortEvictsAtOnceButNotWhenOnlyAnAcknowledgementMetIt() {
    assertThat(survives(Errno.ECONNREFUSED, "SUBACK t", 0)).isTrue();
    assertThat(survives(Errno.ECONNREFUSED, "", 0)).isFalse();
  }

  @Test
  void anUnreachableHostIsEvictedOnlyAfterTwoMinutesWithoutALongPause() {
    for (int second : new int[] {0, 60, 119, 200, 260, 319}) {
      assertThat(survives(EHOSTUNREACH, "PUBLISH t m", second)).as("at " + second).isTrue();
    }
    assertThat(survives(EHOSTUNREACH, "PUBLISH t m", 320)).isFalse();
  }
}
