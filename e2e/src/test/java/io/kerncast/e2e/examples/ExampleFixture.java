package io.kerncast.e2e.examples;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.ChildProcess;
import java.util.List;

/**
 * A base for tests of example programs that subscribe to the topic {@code t}, and need a cookie.
 */
abstract class ExampleFixture extends LanFixture {
  static final String REQUIRE_COOKIE = "access: {requireCookie: true}";

  /** Subscribes a plain socket, so that the test sees exactly what a program publishes. */
  UdpClient subscribeWithCookie(LanHost host, String topic) {
    UdpClient subscriber = client(host);
    String challenge = subscriber.ask("SUBSCRIBE " + topic);
    assertThat(challenge).startsWith("COOKIE ");
    assertThat(
            subscriber.ask(
                "SUBSCRIBE " + topic + " cookie=" + challenge.substring("COOKIE ".length())))
        .isEqualTo("SUBACK " + topic);
    return subscriber;
  }

  void awaitSubscriptions(int count) {
    eventually(() -> assertThat(agent.metric("kerncast_subscriptions")).isEqualTo(count));
  }

  /**
   * A suspended program keeps its port open, so only a lease can end its subscription, and only a
   * renewal can bring that back.
   */
  void assertLeasesEndAndAreRenewed(List<ChildProcess> subscribers) {
    subscribers.forEach(subscriber -> subscriber.awaitOutput("subscribed\n").signal("STOP"));
    awaitSubscriptions(0);
    subscribers.forEach(subscriber -> subscriber.signal("CONT"));
    publishUntilReceived("renewed", subscribers);
  }

  /** On a busy machine, a lease of one second may lapse just as a message is published. */
  void publishUntilReceived(String message, List<ChildProcess> subscribers) {
    UdpClient publisher = client(newHost());
    eventually(
        () -> {
          publisher.send("PUBLISH t " + message);
          assertThat(subscribers)
              .allSatisfy(each -> assertThat(each.output()).contains("t " + message + "\n"));
        });
  }

  static void assertFails(ChildProcess program, String cause) {
    assertThat(program.awaitExit()).as(program.output()).isEqualTo(1);
    assertThat(program.output()).contains(cause);
  }
}
