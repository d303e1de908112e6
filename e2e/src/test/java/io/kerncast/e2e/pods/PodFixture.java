package io.kerncast.e2e.pods;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.PlainReceiver;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** A base for tests on a node with a CNI's layout, whose broker has a Service. */
abstract class PodFixture extends LanFixture {
  static final InetSocketAddress SERVICE =
      new InetSocketAddress(InetAddress.ofLiteral("10.96.0.9"), Agent.DEFAULT_PORT);

  /** Translates the Service's address as kube-proxy's nftables mode does. */
  void addServiceByNftables() {
    node.host()
        .run(
            "nft",
            "add table ip proxy; add chain ip proxy pre { type nat hook prerouting priority -100; }; add rule ip proxy pre ip daddr 10.96.0.9 dnat to "
                + node.address());
  }

  static final String MULTICAST = "multicast: {groups: [239.0.0.0/8]}";

  void startAgentWithService(String... documents) {
    manifest = lab.file(Yaml.broker(MULTICAST) + String.join("", documents));
    agent = Agent.start(node.host(), manifest, "--service-address", SERVICE.getHostString());
  }

  /** A client that takes only what comes from the Service's address, as a connected socket does. */
  UdpClient clientOfService(LanHost pod) {
    return lab.own(new UdpClient(pod, new InetSocketAddress(0), SERVICE));
  }

  /** Waits for a kernel path, but not as long as the agent's periodic look at the network takes. */
  static void awaitTcSoon(UdpClient asker, String topic, int subscribers) {
    within(
        Duration.ofSeconds(5), () -> assertThat(asker.row(topic)).startsWith(subscribers + " TC "));
  }

  /** Adds two pods to a running node, and checks that TC serves them in both directions. */
  void assertNewPodsAreServedByTc(PodLayout layout) {
    LanHost first = layout.addPod(2);
    LanHost second = layout.addPod(3);
    List<UdpClient> subscribers =
        List.of(clientOfService(first).subscribe("t"), client(second).subscribe("t"));
    UdpClient publisher = clientOfService(second);
    awaitTcSoon(publisher, "t", 2);
    // Under Cilium, the agent looks for a new pod's address once a second.
    within(
        Duration.ofSeconds(5),
        () -> {
          long before = agent.publishes("tc");
          deliver(publisher, "PUBLISH t first", subscribers);
          assertThat(agent.publishes("tc")).isEqualTo(before + 1);
        });

    deliver(publisher, "PUBLISH t to the Service", subscribers, Map.of("TC", 2));
    deliver(client(first), "PUBLISH t to the node", subscribers, Map.of("TC", 2));
    deliver(client(newHost()), "PUBLISH t from outside", subscribers, Map.of("TC", 2));
    deliver(client(node), "PUBLISH t from the node", subscribers, Map.of("Socket", 2));

    if (layout.carriesMulticast()) {
      assertMulticastIsServedByTc(first, second);
    }
  }

  private void assertMulticastIsServedByTc(LanHost from, LanHost to) {
    InetAddress group = InetAddress.ofLiteral("239.1.1.1");
    PlainReceiver member = lab.own(new PlainReceiver(to, LanHost.Ip.V4, 5000)).join(group);
    UdpClient sender = client(from);
    awaitTcSoon(sender, "$multicast/239.1.1.1", 1);
    long before = agent.copies("tc");
    sender.sendTo(new InetSocketAddress(group, 5000), "multicast");
    member.expect("multicast");
    assertThat(agent.copies("tc")).isEqualTo(before + 1);
    // The agent sends a batch's copies, and they must pass the CNI's policy too.
    Socat.sendAll(from, new InetSocketAddress(group, 5000), List.of("one", "two"), 2);
    member.expect("one", "two");
  }
}
