package io.kerncast.e2e.multicast;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.net.Endpoints;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PlainReceiver;
import io.kerncast.e2e.fixtures.PlainReceiver.Received;
import io.kerncast.e2e.fixtures.PodMeshFixture;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Pods that use IP multicast by the ordinary socket options, on a bridged and on a routed node. */
class MulticastTest extends PodMeshFixture {
  private static final int PORT = 5000;

  private LanHost bridged;
  private LanHost neighbour;
  private LanHost routed;

  private void start(String spec, String... documents) {
    addPodNodes();
    bridged = addPod(0, 2);
    neighbour = addPod(0, 3);
    routed = addPod(1, 2);
    startAgents(spec, documents);
    awaitPods(bridged, neighbour, routed);
  }

  private static void send(UdpClient sender, InetAddress group, String text) {
    sender.sendTo(new InetSocketAddress(group, PORT), text);
  }

  /** The frames that {@link #countFrames} has seen arrive, whether the pod wanted them or not. */
  private static long framesCounted(LanHost pod) {
    Matcher packets =
        Pattern.compile("packets (\\d+)")
            .matcher(pod.host().run("nft", "list chain netdev probe in"));
    assertThat(packets.find()).isTrue();
    return Long.parseLong(packets.group(1));
  }

  private static void countFrames(LanHost pod, String match) {
    pod.host()
        .run(
            "nft",
            "add table netdev probe; add chain netdev probe in { type filter hook ingress device eth0 priority 0; }; add rule netdev probe in "
                + match
                + " counter");
  }

  @ParameterizedTest(name = "{0} groups between {1} nodes")
  @CsvSource({"V4, V4", "V6, V4", "V4, V6", "V6, V6"})
  void eachMemberGetsOneCopyAsItWasSentWhateverItsSize(Ip version, Ip ofNodes) {
    ip = ofNodes;
    start(GROUPS);
    LanHost bystander = addPod(0, 4);
    LanHost second = addPod(1, 3);
    awaitPods(bystander, second);
    countFrames(bystander, "udp dport " + PORT);
    InetAddress group = group(version, 1);
    List<PlainReceiver> members =
        Stream.of(bridged, neighbour, routed, second)
            .map(pod -> receiver(pod, version, PORT).join(group))
            .toList();
    awaitMembers(group, 2, 2);

    List<UdpClient> senders =
        List.of(client(bridged, version).mark(1, 0), client(routed, version).mark(255, 46));
    // The sender's own kernel loops one back to it, and the broker must not add another.
    for (int length : List.of(12, 33, 1316)) {
      send(senders.getFirst(), group, bytes(length));
      members.forEach(
          member ->
              assertThat(member.receive())
                  .isEqualTo(new Received(senders.getFirst().local(), group, 1, 0, bytes(length))));
      send(senders.getLast(), group, bytes(length));
      members.forEach(
          member ->
              assertThat(member.receive())
                  .isEqualTo(
                      new Received(senders.getLast().local(), group, 255, 46, bytes(length))));
    }
    // For each datagram: one to the sender's neighbour, one to the peer and two from there.
    assertCopies("tc", 12, 12);
    assertThat(inMesh(each -> each.copies("socket") + each.copies("queue"))).isZero();

    int fullFrame = version == Ip.V4 ? 1472 : 1452;
    for (int length : List.of(0, fullFrame, fullFrame + 1, 20_000)) {
      for (UdpClient sender : senders) {
        send(sender, group, bytes(length));
        members.forEach(member -> member.expect(bytes(length)));
      }
    }
    assertThat(framesCounted(bystander)).isZero();
    Stream.of(bridged, routed, node, nodes.getLast()).forEach(LanFixture::assertNoChecksumErrors);
  }

  @Test
  void checksumsAreRightOnDevicesThatFinishNone() {
    ip = Ip.V6;
    start(GROUPS);
    nodes.forEach(each -> each.host().run("ethtool", "-K", "eth0", "tx", "off"));
    nodes.forEach(each -> each.host().run("ethtool", "-K", "pod2", "tx", "off"));
    for (Ip version : Ip.values()) {
      InetAddress group = group(version, 1);
      PlainReceiver member = receiver(routed, version, PORT).join(group);
      awaitMembers(group, 0, 1);
      send(client(bridged, version), group, bytes(333));
      member.expect(bytes(333));
      assertThat(agents.getLast().copies("tc")).isPositive();

      // Without its hook, the peer's socket gets the outer datagram, and checks that one's sum.
      reconfigureAll(GROUPS + ", interfaces: [nothing]");
      long before = agents.getLast().copies("socket");
      send(client(bridged, version), group, bytes(334));
      member.expect(bytes(334));
      eventually(() -> assertThat(agents.getLast().copies("socket")).isEqualTo(before + 1));

      reconfigureAll(GROUPS);
    }
    Stream.of(routed, nodes.getLast()).forEach(LanFixture::assertNoChecksumErrors);
  }

  @ParameterizedTest
  @EnumSource
  void aSourceSpecificJoinGetsOnlyItsSourcesAndEndsWithTheLast(Ip version) {
    start(GROUPS);
    InetAddress group = InetAddress.ofLiteral(version == Ip.V4 ? "232.1.1.1" : "ff35::1");
    UdpClient wanted = client(bridged, version);
    UdpClient other = client(neighbour, version);
    countFrames(routed, "udp dport " + PORT);
    PlainReceiver member = receiver(routed, version, PORT).join(group, wanted.local().getAddress());
    awaitMembers(group, 0, 1);

    send(other, group, "other");
    send(wanted, group, "wanted");
    member.expect("wanted");
    assertThat(framesCounted(routed)).isEqualTo(1);

    member.leave(group);
    awaitMembers(group, 0, 0);
    member.join(group);
    awaitMembers(group, 0, 1);
    send(other, group, "again");
    member.expect("again");
  }

  @ParameterizedTest
  @EnumSource
  void oldHostsDoNotSilenceEachOtherAndAPodThatDiesLeaves(Ip version) {
    start(GROUPS);
    InetAddress group = group(version, 1);
    for (LanHost pod : List.of(bridged, neighbour)) {
      sysctl(pod.host(), "ipv4/conf/eth0/force_igmp_version", 2);
      sysctl(pod.host(), "ipv6/conf/eth0/force_mld_version", 1);
    }
    countFrames(
        neighbour, (version == Ip.V4 ? "ip daddr " : "ip6 daddr ") + Endpoints.format(group));
    PlainReceiver first = receiver(bridged, version, PORT).join(group);
    awaitMembers(group, 1, 0);
    assertThat(framesCounted(neighbour)).as("the other pod's reports").isZero();
    PlainReceiver second = receiver(neighbour, version, PORT).join(group);
    awaitMembers(group, 2, 0);
    send(client(routed, version), group, "both");
    first.expect("both");
    second.expect("both");

    first.leave(group);
    awaitMembers(group, 1, 0);
    node.host().ip("link del pod3");
    awaitMembers(group, 0, 0);
  }

  @Test
  void membersAreServedWithNoAgentAndByTheNextOneWhichAsksForWhatItHasMissed() {
    start(GROUPS);
    InetAddress group = group(Ip.V4, 1);
    PlainReceiver member = receiver(routed, Ip.V4, PORT).join(group);
    awaitMembers(group, 0, 1);
    UdpClient sender = client(bridged);

    agents.forEach(each -> each.process().close());
    send(sender, group, "no agent");
    member.expect("no agent");
    // With these timers Linux has sent its last report before any agent can hear it.
    sysctl(neighbour.host(), "ipv4/conf/eth0/igmpv3_unsolicited_report_interval", 10);
    sysctl(neighbour.host(), "ipv6/conf/eth0/mldv2_unsolicited_report_interval", 10);
    PlainReceiver late = receiver(neighbour, Ip.V4, PORT).join(group).join(group(Ip.V6, 1));
    // This one can answer no query, so only the stored membership keeps it served.
    routed
        .host()
        .run(
            "nft",
            "add table ip mute; add chain ip mute out { type filter hook output priority 0; }; add rule ip mute out ip protocol igmp drop");
    restart(1);
    restart(0);
    awaitMembers(group, 1, 1);
    awaitMembers(group(Ip.V6, 1), 1, 0);
    send(sender, group, "next agent");
    member.expect("next agent");
    late.expect("next agent");
    assertThat(neighbour.host().run("cat", "/proc/net/igmp")).contains("V3").doesNotContain("V2");
  }

  @Test
  void burstsAndBatchesWaitInTheOverflowQueueAndKeepTheirOrder() {
    start(GROUPS);
    InetAddress group = group(Ip.V4, 1);
    List<PlainReceiver> members =
        Stream.of(bridged, neighbour, routed)
            .map(pod -> receiver(pod, Ip.V4, PORT).join(group))
            .toList();
    awaitMembers(group, 2, 1);
    node.host()
        .run(
            "tc", "qdisc", "add", "dev", "pod3", "root", "tbf", "rate", "20mbit", "burst", "4kb",
            "limit", "8kb");
    node.host().ip("link set pod3 txqueuelen 999");

    for (int perSend : List.of(1, 40)) {
      List<String> stream = IntStream.range(1000, 1600).mapToObj(i -> i + bytes(500)).toList();
      Socat.sendAll(bridged, new InetSocketAddress(group, PORT), stream, perSend);
      members.forEach(member -> member.expect(stream.toArray(String[]::new)));
    }
    assertThat(agents.getFirst().copies("queue")).isGreaterThan(1200);
  }

  @Test
  void onlyListedGroupsAreTouchedAndOnlyWhileTheyAreListed() {
    start(GROUPS);
    InetAddress mdns = InetAddress.ofLiteral("224.0.0.251");
    InetAddress vrrp = InetAddress.ofLiteral("224.0.0.18");
    PlainReceiver near = receiver(neighbour, Ip.V4, PORT).join(vrrp).join(mdns);
    PlainReceiver far = receiver(routed, Ip.V4, PORT).join(vrrp).join(mdns);
    PlainReceiver ofNode = receiver(node, Ip.V4, PORT).join(mdns);
    awaitMembers(mdns, 1, 1);
    awaitMembers(vrrp, 0, 0);
    UdpClient sender = client(bridged);

    send(sender, vrrp, "flooded by the bridge");
    near.expect("flooded by the bridge");
    send(sender, mdns, "carried");
    near.expect("carried");
    far.expect("carried");
    send(client(host), mdns, "on the nodes' network");
    ofNode.expect("on the nodes' network");
    // Neighbour discovery is multicast within ff00::/8, but no UDP.
    client(bridged, Ip.V6).sendTo(neighbour.port(Ip.V6, 6000), "unicast");
    eventually(
        () ->
            assertThat(bridged.host().run("ip", "-6", "neigh"))
                .containsPattern("fd77:101::3 .*REACHABLE"));

    reconfigureAll("");
    awaitMembers(mdns, 0, 0);
    send(sender, mdns, "left alone");
    near.expect("left alone");
    far.expect();
    assertThat(agents.getFirst().metrics()).doesNotContain("interface=\"pod2\"");
  }

  @Test
  void aGroupHasATopicsRulesAndCountersAndIsClosedToClients() {
    InetAddress group = group(Ip.V4, 1);
    String name = topicOf(group);
    start(
        GROUPS + ", limits: {subscriptionsPerSource: 3}",
        Yaml.topic(
            "rules",
            "name: '"
                + name
                + "', allowPublish: [10.77.101.2/32], allowSubscribe: [10.77.102.0/24], rateLimit: {messagesPerSecond: 1, burst: 2}"),
        Yaml.subscriber("spy", name, "10.77.0.2:" + PORT));
    agent = agents.getFirst();
    UdpClient wildcard = at(0).subscribe("$multicast/#");
    PlainReceiver member = receiver(routed, Ip.V4, PORT).join(group);
    awaitMembers(group, 0, 1);
    PlainReceiver barred = receiver(neighbour, Ip.V4, PORT).join(group);
    UdpClient asker = at(1);
    eventually(() -> assertThat(asker.row(name)).isEqualTo("1 TC 1"));

    send(client(neighbour), group, "refused");
    barred.expect("refused");
    UdpClient sender = client(bridged);
    List.of("1", "2", "3").forEach(text -> send(sender, group, text));
    member.expect("1", "2");
    bridged.host().ip("addr add 10.77.0.77/32 dev eth0");
    send(
        lab.own(new UdpClient(bridged, new InetSocketAddress("10.77.0.77", 0), null)),
        group,
        "forged");
    send(sender, group(Ip.V4, 2), "nobody");
    Map.of("publisher_refused", 1L, "rate_limited", 1L, "source_refused", 1L, "no_subscribers", 1L)
        .forEach(
            (reason, count) ->
                eventually(() -> assertThat(agent.drops(reason)).as(reason).isEqualTo(count)));
    assertThat(agent.metric("kerncast_topic_publishes_total{topic=\"" + name + "\"}")).isEqualTo(4);

    // The limit cuts this batch, whose IP header is longer than what is left of its payload.
    eventually(
        () -> {
          Socat.send(
              bridged,
              new InetSocketAddress(group, PORT),
              Socat.segments(1) + ",setsockopt-listen=0:4:x" + "01".repeat(40),
              "abcdef");
          assertThat(member.drain(200)).map(Received::text).startsWith("a").hasSizeLessThan(6);
        });

    assertThat(at(1).ask("SUBSCRIBE " + name)).startsWith("ERROR topic");
    assertThat(at(1).ask("PUBLISH " + name + " forged")).startsWith("ERROR topic");
    assertThat(agent.process().output())
        .contains("Subscriber default/spy is refused: the topic is a multicast group");
    wildcard.expect();
    barred.expect();
    member.expect();

    IntStream.range(2, 6).forEach(number -> barred.join(group(Ip.V4, number)));
    eventually(() -> assertThat(agent.drops("join_refused")).isPositive());
  }
}
