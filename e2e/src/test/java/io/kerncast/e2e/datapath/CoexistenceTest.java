package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.libbpf.BpfFs;
import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.bpf.libbpf.ClsactFilter;
import io.kerncast.e2e.fixtures.ForeignPrograms;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Checks that the agent shares a node with a CNI, netfilter and other brokers. */
class CoexistenceTest extends LanFixture {
  private ForeignPrograms cni;
  private LanHost host;
  private int eth0;

  @BeforeEach
  void loadStandIn() {
    cni = lab.own(ForeignPrograms.load());
    host = newHost();
    eth0 = node.host().indexOf("eth0");
  }

  private void startWithClsact() {
    startAgent(Agent.withJavaOption("-Dkerncast.clsact=true"), "dataPath: TC");
  }

  private void addCniFilter(int priority) {
    node.host()
        .call(
            () -> {
              new ClsactFilter(eth0, priority, 1).put(cni.tc());
              return true;
            });
  }

  private String filters() {
    return node.host().run("tc", "filter", "show", "dev", "eth0", "ingress");
  }

  /** Publishes are served by TC, and the CNI still sees the rest. */
  private void assertBothRun(String topic) {
    long before = cni.packets();
    List<UdpClient> subscribers = subscribers(2, List.of(host), Ip.V4, topic);
    assertThat(cni.packets()).isGreaterThanOrEqualTo(before + 2);
    deliver(client(host), "PUBLISH " + topic + " m", subscribers, Map.of("TC", 2));
  }

  private void assertOnlyTheCniIsLeft() {
    agent.process().close();
    node.host().run(Lab.kerncast(), "cleanup");
    long before = cni.packets();
    client(host).send("PUBLISH t to the CNI");
    eventually(() -> assertThat(cni.packets()).isGreaterThan(before));
    assertThat(filters()).doesNotContain("kerncast");
  }

  @Test
  void anotherXdpProgramIsNeverReplaced() {
    BpfLink link = lab.own(node.host().call(() -> BpfLink.nativeXdp(cni.xdp(), eth0)));
    startAgent("dataPath: XDP");
    assertThat(agent.process().output()).contains("eth0 uses TC: another XDP program is attached");
    assertBothRun("t");
    link.close();
    awaitHook("eth0", "XDP");
  }

  @Test
  void anotherProgramInGenericXdpIsNeverReplaced() {
    String pin = "/sys/fs/bpf/cni";
    BpfFs.pin(cni.xdp().descriptor(), node.host().withBpfFs().path(pin));
    node.host().ip("link set eth0 xdpgeneric pinned " + pin);
    startAgent("dataPath: XDP");
    assertThat(agent.process().output()).contains("eth0 uses TC: another XDP program is attached");
    assertBothRun("t");
  }

  @Test
  void tcxGoesAheadOfAProgramThatEndsTheChain() {
    lab.own(node.host().call(() -> BpfLink.tcxIngress(cni.tc(), eth0)));
    startAgent("dataPath: TC");
    assertBothRun("t");
    assertOnlyTheCniIsLeft();
  }

  @Test
  void tcxRegainsTheHeadFromAProgramThatComesLater() {
    startAgent("dataPath: TC");
    lab.own(node.host().call(() -> BpfLink.tcxIngress(cni.tc(), eth0)));
    agent.process().awaitOutput("moving back to the head");
    assertBothRun("t");
    assertOnlyTheCniIsLeft();
  }

  @Test
  void aLinkThatSomeoneDetachesIsMadeAgain() {
    startAgent("");
    List<UdpClient> mixed = subscribers(2, List.of(host, node), Ip.V4, "t");
    List<UdpClient> plain = subscribers(2, List.of(host), Ip.V4, "u");
    for (String pin : List.of("xdp-", "tcx-")) {
      var file = node.host().path("/sys/fs/bpf/kerncast/default/hooks/" + pin + eth0);
      try (BpfLink link = new BpfLink(BpfFs.open(file))) {
        link.detach();
      }
      agent.process().awaitOutput("Its " + pin.substring(0, 3) + " program was taken off eth0");
    }
    awaitPath(client(host), "u", 2, "XDP");
    deliver(client(host), "PUBLISH t m", mixed, Map.of("TC", 1, "Socket", 1));
    deliver(client(host), "PUBLISH u m", plain, Map.of("XDP", 2));
  }

  @Test
  void aFilterSharesTheQdiscIsPutBackWhenDeletedAndLeavesTheQdisc() {
    addCniFilter(1);
    startWithClsact();
    assertBothRun("t");

    node.host().run("tc", "filter", "del", "dev", "eth0", "ingress");
    addCniFilter(2);
    eventually(() -> assertThat(filters()).contains("kerncast_tc"));
    assertBothRun("u");

    agent.process().close();
    startWithClsact();
    assertThat(filters()).containsOnlyOnce("name kerncast_tc");
    assertOnlyTheCniIsLeft();
    assertThat(filters()).contains("stand_in_tc");
  }

  @Test
  void aFilterOvertakesALaterOneOnceAndThenLeavesItTheHead() {
    startWithClsact();
    addCniFilter(1);
    agent.process().awaitOutput("moving back to the head");
    eventually(() -> assertThat(filters()).containsSubsequence("kerncast_tc", "stand_in_tc"));
    assertBothRun("t");

    node.host().run("tc filter del dev eth0 ingress prio 1 handle 1 bpf".split(" ", -1));
    addCniFilter(1);
    // Once the new device is served, the agent has checked the older ones again too.
    behind(node, "eth1", 1);
    awaitHook("eth1", "TC");
    assertThat(filters()).containsSubsequence("stand_in_tc", "kerncast_tc");
    deliver(client(host), "PUBLISH u m", List.of(client(host).subscribe("u")), Map.of("Socket", 1));
  }

  @Test
  void aNewPodsQdiscIsLeftToTheCniForAWhile() {
    startWithClsact();
    LanHost pod = podOn(node, "pod1", 1);
    agent.process().awaitOutput("pod1 uses Socket: it is new");
    node.host().run("tc", "qdisc", "add", "dev", "pod1", "ingress");
    awaitHook("pod1", "TC");
    deliver(client(pod), "PUBLISH t m", List.of(client(host).subscribe("t")), Map.of("TC", 1));
  }

  @Test
  void aSubscriberThatCameThroughNatGetsTheSocketPathAndTheAddressThatItKnows() {
    startAgent("");
    node.host()
        .run(
            "nft",
            "add table ip t; add chain ip t pre { type nat hook prerouting priority -100; }; add rule ip t pre ip daddr 10.96.0.9 dnat to "
                + node.address());
    host.routeVia(node);
    var service = new InetSocketAddress(InetAddress.ofLiteral("10.96.0.9"), Agent.DEFAULT_PORT);
    List<UdpClient> subscribers =
        List.of(
            lab.own(new UdpClient(host, new InetSocketAddress(0), service)).subscribe("t"),
            client(host).subscribe("t"));
    deliver(client(host), "PUBLISH t 1", subscribers, Map.of("TC", 1, "Socket", 1));
    agent.process().close();
    agent = Agent.start(node.host(), manifest);
    deliver(client(host), "PUBLISH t 2", subscribers, Map.of("TC", 1, "Socket", 1));
  }

  @Test
  void theHostsFirewallSeesTheSocketPathOnly() {
    startAgent("");
    UdpClient subscriber = client(host).subscribe("t");
    node.host()
        .run(
            "nft",
            "add table ip t; add chain ip t in { type filter hook input priority 0; }; add rule ip t in iifname eth0 udp dport 49152 counter drop");
    deliver(client(host), "PUBLISH t past the firewall", List.of(subscriber), Map.of("XDP", 1));
    reconfigure("dataPath: Socket");
    client(host).send("PUBLISH t stopped");
    eventually(() -> assertThat(node.host().run("nft", "list", "ruleset")).contains("packets 1 "));
    subscriber.expect();
  }

  @Test
  void twoBrokersShareANode() {
    startAgent("");
    Agent first = agent;
    var second =
        Agent.launch(
            node.host(),
            List.of(),
            lab.file(Yaml.resource("PubSubBroker", "other", "port: 50000")));
    agent = new Agent(node.host(), second.process(), 50000).awaitReady();
    var port = new InetSocketAddress(node.brokerPort(Ip.V4).getAddress(), 50000);
    UdpClient ofSecond =
        lab.own(new UdpClient(host, new InetSocketAddress(0), port)).subscribe("t");
    UdpClient ofFirst = client(host).subscribe("t");
    deliver(ofSecond, "PUBLISH t 2", List.of(ofSecond), Map.of("TC", 1));
    agent = first;
    deliver(ofFirst, "PUBLISH t 1", List.of(ofFirst), Map.of("XDP", 1));
    ofSecond.expect();
  }
}
