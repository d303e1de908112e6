package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks that copies follow routes and next hops, as those change or stop answering. */
@ParameterizedClass
@ValueSource(strings = {"XDP", "TC"})
class RoutesTest extends LanFixture {
  @Parameter String path;

  @Test
  void subscribersBehindAGatewayAndANarrowerLinkAreReached() {
    LanHost far = behindANarrowLink(newHost());
    startAgent("dataPath: " + path);
    LanHost source = newHost();
    List<UdpClient> v4 = subscribers(2, List.of(far), Ip.V4, "v4");
    List<UdpClient> v6 = subscribers(1, List.of(far), Ip.V6, "v6");
    deliver(client(source, Ip.V6), "PUBLISH v6 m", v6, Map.of(path, 1));
    deliver(client(source, Ip.V4), "PUBLISH v4 " + "x".repeat(1400), v4, Map.of(path, 2));

    // An IPv6 router does not fragment: what it refuses is counted, and the agent learns from it.
    String large = "PUBLISH v6 " + "x".repeat(1400);
    UdpClient publisher = client(source, Ip.V6);
    eventually(
        () -> {
          publisher.send(large);
          assertThat(v6.getFirst().poll(200)).contains(large);
        });
    assertThat(agent.drops("path_mtu")).isPositive();
  }

  @Test
  void aDeclaredSubscriberIsResolvedThoughItNeverSpokeAndIsFoundAgainWhenItsMacChanges() {
    LanHost sink = newHost();
    hurryNeighbours();
    UdpClient declared = client(sink);
    startAgent("dataPath: " + path, Yaml.subscriber("s", "t", declared.address()));
    UdpClient publisher = client(newHost());
    awaitPath(publisher, "t", 1, path);
    deliver(publisher, "PUBLISH t 1", List.of(declared), Map.of(path, 1));

    sink.host().ip("link set eth0 address 02:00:00:00:77:77");
    eventually(
        () -> assertThat(node.host().run("ip", "neigh", "show", sink.address())).contains("77:77"));
    awaitPath(publisher, "t", 1, path);
    deliver(publisher, "PUBLISH t 2", List.of(declared), Map.of(path, 1));
  }

  @Test
  void aDeadHostIsCountedCostsTheOthersNothingAndIsServedAgainWhenItReturns() {
    hurryNeighbours();
    startAgent("dataPath: " + path);
    LanHost dying = newHost();
    List<UdpClient> subscribers = subscribers(2, List.of(newHost(), dying), Ip.V4, "t");
    UdpClient publisher = client(newHost());
    lan.host().ip("link set port" + dying.number() + " nomaster");
    eventually(
        () -> {
          long before = agent.drops("unreachable");
          long copies = copies(path);
          deliver(publisher, "PUBLISH t 1", subscribers.subList(0, 1));
          assertThat(List.of(agent.drops("unreachable") - before, copies(path) - copies))
              .containsOnly(1L);
        });

    lan.host().ip("link set port" + dying.number() + " master lan");
    eventually(
        () -> {
          deliver(publisher, "PUBLISH t 2", subscribers.subList(0, 1));
          assertThat(subscribers.get(1).poll(50)).contains("PUBLISH t 2");
        });
  }

  @Test
  void aPermanentNeighbourStaysPermanent() {
    LanHost sink = newHost();
    sink.host().ip("link set eth0 address 02:00:00:00:77:77");
    node.host()
        .ip("neigh add " + sink.address() + " lladdr 02:00:00:00:77:77 dev eth0 nud permanent");
    startAgent("dataPath: " + path);
    deliver(
        client(newHost()), "PUBLISH t m", List.of(client(sink).subscribe("t")), Map.of(path, 1));
    assertThat(node.host().run("ip", "neigh", "show", sink.address())).contains("PERMANENT");
  }

  @Test
  void processesOnTheNodePublishAndReceiveUnderAnyReversePathFilter() {
    startAgent("dataPath: " + path);
    LanHost outside = newHost();
    for (int filter = 0; filter <= 2; filter++) {
      // The kernel takes the larger of "all" and the device's, which is inherited.
      for (String device : List.of("all", "eth0", "lo")) {
        sysctl(node.host(), "ipv4/conf/" + device + "/rp_filter", filter);
      }
      for (Ip ip : Ip.values()) {
        String topic = ip + "/" + filter;
        List<UdpClient> subscribers = subscribers(2, List.of(node, outside), ip, topic);
        deliver(
            client(outside, ip),
            "PUBLISH " + topic + " in",
            subscribers,
            Map.of("TC", 1, "Socket", 1));
        deliver(client(node, ip), "PUBLISH " + topic + " out", subscribers, Map.of("Socket", 2));
      }
    }
  }

  @Test
  void publishesThatWaitedWhileTheirRouteChangedReachEachSubscriberOnce() {
    startAgent("dataPath: " + path);
    LanHost outside = newHost();
    List<UdpClient> subscribers = subscribers(2, List.of(node, outside), Ip.V4, "t");
    UdpClient publisher = client(outside);
    agent.process().signal("STOP");
    // The route is rewritten while the handoff tokens wait in the queue.
    UdpClient late = client(outside);
    late.send("SUBSCRIBE t");
    String[] messages =
        IntStream.range(0, 150).mapToObj(i -> "PUBLISH t " + i).toArray(String[]::new);
    for (String message : messages) {
      deliver(publisher, message, subscribers.subList(1, 2));
    }
    agent.process().signal("CONT");
    subscribers.get(0).expect(messages);
    subscribers.get(1).expect();
    late.expect("SUBACK t");
  }
}
