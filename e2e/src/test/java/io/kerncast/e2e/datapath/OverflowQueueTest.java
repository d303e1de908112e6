package io.kerncast.e2e.datapath;

import static io.kerncast.e2e.datapath.BurstTest.numbered;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.NumberedPublisher;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Checks what waits in the overflow queue, what is dropped there, and who is not affected. */
class OverflowQueueTest extends LanFixture {
  /** More than a hook ever copies, so that each publish takes the queue. */
  private static final int WIDE = 769;

  private void shape(String device, String rate) {
    node.host()
        .run(
            ("tc qdisc add dev " + device + " root tbf burst 2k limit 3k rate " + rate).split(" "));
  }

  private void awaitEmptyQueue() {
    eventually(() -> assertThat(agent.metric("kerncast_queue_bytes")).isZero());
  }

  @ParameterizedTest
  @EnumSource
  void aBurstReachesMoreSubscribersThanARingHolds(Ip ip) {
    sendAllThroughTheRing();
    startAgent("dataPath: XDP");
    LanHost far = newHost();
    List<UdpClient> subscribers = subscribers(1024, List.of(far), ip, "t");
    LanHost source = newHost();
    awaitPath(client(source, ip).subscribe("arp"), "t", 1024, "TC");

    Socat.sendAll(source, node.brokerPort(ip), numbered("t", 64), 64);
    subscribers.forEach(subscriber -> subscriber.expectNext(numbered("t", 64)));
    awaitEmptyQueue();
    assertThat(agent.copies("queue")).isEqualTo(64 * 1024);
    assertThat(agent.publishes("queue")).isEqualTo(64);
    assertThat(agent.copies("socket") + agent.drops("socket_transmit")).isZero();
    assertNoChecksumErrors(far);
  }

  @Test
  void eachSubscriberGetsItsOwnFraming() {
    LanHost far = newHost();
    UdpClient raw = client(far);
    startAgent(
        "",
        Yaml.topic("t", "channel: 7, port: 8125"),
        Yaml.subscriber("raw", "t", raw.address(), "format: Raw"));
    List<UdpClient> byName = subscribers(400, List.of(far), Ip.V4, "t");
    List<UdpClient> byChannel = subscribers(400, List.of(far), Ip.V4, "@7");
    UdpClient otherVersion = client(far, Ip.V6).subscribe("t");
    UdpClient publisher = client(newHost());

    publisher.send("PUBLISH t one");
    publisher.send("PUBLISH @7 two!");
    publisher.sendTo(node.port(8125), "");
    publisher.sendTo(node.port(8125), "three");
    Stream.concat(byName.stream(), Stream.of(otherVersion))
        .forEach(e -> e.expect("PUBLISH t one", "PUBLISH t two!", "PUBLISH t ", "PUBLISH t three"));
    byChannel.forEach(
        e -> e.expect("PUBLISH @7 one", "PUBLISH @7 two!", "PUBLISH @7 ", "PUBLISH @7 three"));
    raw.expect("one", "two!", "", "three");
    awaitEmptyQueue();
    assertThat(agent.copies("queue")).isEqualTo(4 * 802);
    assertNoChecksumErrors(far);
  }

  @Test
  void copiesThatADeviceRefusesAreSentLaterAndNoneTwice() {
    sendAllThroughTheRing();
    startAgent("");
    List<UdpClient> subscribers = subscribers(300, List.of(newHost()), Ip.V4, "t");
    deliver(client(newHost()), "PUBLISH t m", subscribers);
    eventually(() -> assertThat(agent.copies("tc") + agent.copies("queue")).isEqualTo(300));
    assertThat(agent.copies("tc")).isBetween(224L, 256L);
    assertThat(agent.drops("tc_transmit")).isZero();
  }

  /** At 8 Mbit/s the agent's batches would outgrow the qdisc's limit, as a client's of 64 do. */
  @ParameterizedTest
  @CsvSource({"1, 3mbit, 1", "300, 3mbit, 1", "1, 8mbit, 1", "1, 8mbit, 64"})
  void aSlowLinkIsWaitedFor(int count, String rate, int perSend) {
    startAgent("dataPath: TC");
    LanHost source = newHost();
    List<UdpClient> subscribers = subscribers(count, List.of(newHost()), Ip.V4, "t");
    UdpClient asker = client(source).subscribe("arp");
    shape("eth0", rate);
    // A new device's event has the agent look at all devices again.
    podOn(node, "pod0", 1);
    awaitHook("pod0", "TC");
    awaitPath(asker, "t", count, "TC");

    List<String> datagrams = numbered("t", 1500 / count);
    Socat.sendAll(source, node.brokerPort(Ip.V4), datagrams, perSend);
    subscribers.forEach(subscriber -> subscriber.expect(datagrams.toArray(String[]::new)));
    assertThat(agent.copies("queue")).isPositive();
    assertThat(agent.drops("tc_transmit") + agent.drops("socket_transmit")).isZero();
  }

  @Test
  void aFloodBehindASlowLinkIsDroppedWholeAndTakesNothingFromOthers() {
    LanHost slow = podOn(node, "pod0", 1);
    shape("pod0", "1mbit");
    startAgent("dataPath: TC");
    LanHost source = newHost();
    source.host().run("ethtool", "-K", "eth0", "tx-udp-segmentation", "off");
    List<UdpClient> flooded = subscribers(2, List.of(slow), Ip.V4, "flood");
    List<UdpClient> others = subscribers(32, List.of(newHost()), Ip.V4, "t");
    UdpClient asker = client(source).subscribe("arp");

    // Twice as much as one topic may hold, and a minute's work for the link.
    int publishes = 8192;
    List<String> flood =
        numbered("flood", publishes).stream().map(head -> head + "x".repeat(981)).toList();
    Socat.sendAll(source, node.brokerPort(Ip.V4), flood, 8);
    long dropped = agent.drops("queue_full");
    assertThat(dropped).isBetween(1L, publishes - 3000L);
    assertThat(agent.metric("kerncast_topic_drops_total{topic=\"flood\"}")).isEqualTo(dropped);
    assertThat(agent.metric("kerncast_queue_bytes")).isBetween(3L << 20, 4L << 20);

    assertThat(asker.ask("REGISTER u")).isEqualTo("REGACK u");
    Socat.sendAll(source, node.brokerPort(Ip.V4), numbered("t", 1024), 64);
    others.forEach(subscriber -> subscriber.expectNext(numbered("t", 1024)));
    assertThat(agent.metric("kerncast_queue_bytes")).as("the flood").isGreaterThan(2L << 20);

    node.host()
        .run(
            "tc", "qdisc", "change", "dev", "pod0", "root", "tbf", "burst", "1m", "limit", "1m",
            "rate", "100mbit");
    List<List<String>> received = NumberedPublisher.readAll(flooded, (int) (publishes - dropped));
    assertThat(received.getFirst())
        .isSorted()
        .doesNotHaveDuplicates()
        .isEqualTo(received.getLast());
    assertThat(agent.drops("queue_full")).isEqualTo(dropped);
  }

  @Test
  void aDeviceThatTakesNothingCostsOnlyItsOwnCopies() {
    LanHost pod = podOn(node, "pod0", 1);
    startAgent("");
    UdpClient cutOff = client(pod).subscribe("t");
    List<UdpClient> subscribers = subscribers(8, List.of(newHost()), Ip.V4, "t");
    LanHost source = newHost();
    client(source).subscribe("arp");
    node.host().run("tc qdisc add dev pod0 root pfifo limit 0".split(" "));

    Socat.sendAll(source, node.brokerPort(Ip.V4), numbered("t", 100), 1);
    subscribers.forEach(subscriber -> subscriber.expectNext(numbered("t", 100)));
    cutOff.expect();
    eventually(() -> assertThat(agent.drops("socket_transmit")).isEqualTo(100));
  }

  @Test
  void aSubscriberWhoseCopiesAreAlwaysRefusedHoldsUpNoOtherOnItsDevice() {
    startAgent("dataPath: TC");
    LanHost far = newHost();
    UdpClient refused = client(far).subscribe("t");
    List<UdpClient> subscribers = subscribers(8, List.of(far), Ip.V4, "t");
    LanHost source = newHost();
    client(source).subscribe("arp");
    Stream.of(
            "qdisc add dev eth0 root handle 1: htb default 1",
            "class add dev eth0 parent 1: classid 1:1 htb rate 1gbit",
            "class add dev eth0 parent 1: classid 1:2 htb rate 1gbit",
            "qdisc add dev eth0 parent 1:2 pfifo limit 0",
            "filter add dev eth0 parent 1: protocol ip u32 match ip dport %d 0xffff flowid 1:2"
                .formatted(Integer.parseInt(refused.address().replaceAll(".*:", ""))))
        .forEach(command -> node.host().run(("tc " + command).split(" ")));

    Socat.sendAll(source, node.brokerPort(Ip.V4), numbered("t", 100), 1);
    subscribers.forEach(subscriber -> subscriber.expectNext(numbered("t", 100)));
    refused.expect();
    eventually(() -> assertThat(agent.drops("socket_transmit")).isEqualTo(100));
  }

  @Test
  void theHooksDoNotOvertakeWhatWaitsAfterTheSocketPath() {
    LanHost slow = podOn(node, "pod0", 1);
    shape("pod0", "100kbit");
    startAgent("dataPath: TC");
    UdpClient subscriber = client(slow).subscribe("t");
    UdpClient remote = client(newHost()).subscribe("arp");
    // The link needs three seconds for these, and a JVM's first scrape can take one.
    awaitEmptyQueue();
    Socat.sendAll(node, node.brokerPort(Ip.V4), numbered("t", 700), 1);
    // The reply shows that the agent has read every publish before it from its socket.
    assertThat(remote.ask("REGISTER u")).isEqualTo("REGACK u");
    assertThat(agent.metric("kerncast_queue_bytes")).isPositive();

    remote.send("PUBLISH t last");
    subscriber.expectNext(numbered("t", 700));
    subscriber.expect("PUBLISH t last");
    assertThat(agent.publishes("socket")).isEqualTo(700);
    assertThat(agent.publishes("tc")).isZero();
  }

  @Test
  void whatOverflowsWhileNoAgentRunsWaitsForTheNextAndOtherTopicsFlow() {
    startAgent("");
    LanHost host = newHost();
    List<UdpClient> wide = subscribers(WIDE, List.of(host), Ip.V4, "#");
    List<UdpClient> narrow = subscribers(2, List.of(host), Ip.V4, "$narrow");
    UdpClient publisher = client(newHost());
    deliver(publisher, "PUBLISH t learned", wide);
    awaitPath(publisher, "t", WIDE, "TC");
    awaitEmptyQueue();
    agent.process().close();

    numbered("t", 40).forEach(publisher::send);
    deliver(publisher, "PUBLISH $narrow m", narrow);
    wide.getFirst().expect();

    startAgent("");
    wide.forEach(subscriber -> subscriber.expectNext(numbered("t", 40)));
    awaitEmptyQueue();
    assertThat(agent.copies("queue")).isEqualTo(40 * WIDE);
    assertThat(agent.drops("queue_restart")).isZero();
  }

  @Test
  void whatAKilledAgentHeldIsCountedByTheNextAndTheHooksServeAgain() {
    LanHost slow = podOn(node, "pod0", 1);
    shape("pod0", "100kbit");
    startAgent("dataPath: TC");
    UdpClient subscriber = client(slow).subscribe("t");
    LanHost source = newHost();
    UdpClient publisher = client(source).subscribe("arp");
    Socat.sendAll(source, node.brokerPort(Ip.V4), numbered("t", 2000), 1);
    IntStream.range(0, 100).forEach(_ -> subscriber.receive());
    agent.process().close();
    int received = 100 + subscriber.drain(500).size();

    startAgent("dataPath: TC");
    // The batch that was under way is counted whole.
    assertThat(agent.drops("queue_restart")).isBetween(2000L - received, 2064L - received);
    deliver(publisher, "PUBLISH t again", List.of(subscriber), Map.of("TC", 1));
  }
}
