package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Checks the subscriptions that the agent refuses, whichever path would serve them. */
class SubscriptionChecksTest extends LanFixture {
  @Test
  void aSubscriberMayNameNoSpecialAddressAndNotTheBroker() {
    Map<String, String> reasons =
        Map.of(
            "169.254.7.7:9", "is link-local",
            "[fe80::7]:9", "is link-local",
            "224.0.0.7:9", "is not a unicast address",
            "[ff02::7]:9", "is not a unicast address",
            "255.255.255.255:9", "is not a unicast address",
            "10.77.0.255:9", "is not a unicast address",
            "0.0.0.0:9", "is not a unicast address",
            "10.77.0.1:49152", "has the broker's own port",
            "10.77.0.1:8125", "is a raw port of the broker itself",
            "127.0.0.1:8125", "is a raw port of the broker itself");
    List<String> documents = new ArrayList<>();
    reasons.keySet().forEach(to -> documents.add(Yaml.subscriber("s" + documents.size(), "#", to)));
    documents.add(Yaml.topic("t", "port: 8125"));

    startAgent("access: {destinations: [0.0.0.0/0, '::/0']}", documents.toArray(String[]::new));

    reasons.forEach((to, why) -> assertThat(agent.process().output()).contains(to + " " + why));
    assertThat(agent.metric("kerncast_subscriptions")).isZero();
  }

  @Test
  void onlyTheDestinationsReceiveAndTheyNeedNotBeSources() {
    LanHost sender = newHost();
    LanHost both = newHost();
    UdpClient outside = client(newHost());
    startAgent("");
    UdpClient publisher = client(sender).subscribe("t");
    UdpClient subscriber = client(both).subscribe("t");

    reconfigure(
        "access: {sources: [%s, %s], destinations: [%s, %s/32]}"
            .formatted(
                sender.onlyThis(Ip.V4),
                both.onlyThis(Ip.V4),
                both.onlyThis(Ip.V4),
                outside.local().getHostString()),
        Yaml.subscriber("outside", "t", outside.address()),
        Yaml.subscriber("sender", "t", publisher.address()));

    String why = " is outside the broker's access.destinations";
    assertThat(agent.process().output()).contains(publisher.address() + why);
    assertThat(publisher.ask("SUBSCRIBE t")).isEqualTo("ERROR refused the source" + why);
    awaitPath(publisher, "t", 2, "XDP");
    deliver(publisher, "PUBLISH t m", List.of(subscriber, outside), Map.of("XDP", 2));
    publisher.expect();
  }

  @Test
  void oneAddressCannotFillTheTableAndGetsNoReplyMuchLargerThanItsRequest() {
    LanHost greedy = newHost();
    startAgent("limits: {subscriptionsPerSource: 3}", Yaml.topic("t", "name: " + "a".repeat(128)));
    UdpClient first = client(greedy).subscribe("b").subscribe("c/#");
    UdpClient second = client(greedy);
    assertThat(second.ask("REGISTER d")).isEqualTo("REGACK d");

    for (String request : List.of("SUBSCRIBE b", "REGISTER e")) {
      assertThat(second.ask(request))
          .isEqualTo("ERROR limit limits.subscriptionsPerSource (3) is reached");
    }
    first.subscribe("b");
    client(newHost()).subscribe("b");
    assertThat(first.ask("UNSUBSCRIBE b")).isEqualTo("UNSUBACK b");
    second.subscribe("b");

    for (String request : List.of("", "x", "TOPICS", "CHANNEL a", "SUBSCRIBE", "PUBLISH ")) {
      assertThat(28 + second.ask(request).length())
          .isLessThanOrEqualTo(3 * (28 + request.length()));
    }
  }
}
