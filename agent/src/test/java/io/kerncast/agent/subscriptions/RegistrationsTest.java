package io.kerncast.agent.subscriptions;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class RegistrationsTest {
  @Test
  void aTopicLastsAnHourFromItsLatestRegister() throws Exception {
    SubscriptionTable table = new SubscriptionTable();
    Registrations registrations = new Registrations(table, new SourceQuota());
    registrations.register("t", InetAddress.getLoopbackAddress(), 0);
    registrations.register("t", InetAddress.getLoopbackAddress(), Duration.ofMinutes(30).toNanos());
    registrations.expire(Duration.ofMinutes(89).toNanos());
    assertThat(table.topics()).isEqualTo(1);
    registrations.expire(Duration.ofMinutes(90).toNanos());
    assertThat(table.topics()).isZero();
  }
}
