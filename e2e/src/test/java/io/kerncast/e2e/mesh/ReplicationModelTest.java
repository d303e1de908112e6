package io.kerncast.e2e.mesh;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.net.Endpoints;
import io.kerncast.e2e.fixtures.GroupManifests;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PlainReceiver;
import io.kerncast.e2e.fixtures.PlainReceiver.Received;
import io.kerncast.e2e.fixtures.PodMeshFixture;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.e2e.mesh.ReplicationModel.Collector;
import io.kerncast.e2e.mesh.ReplicationModel.Datagram;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Sends random joins, leaves, datagrams and bursts through two real agents with random Subscribers,
 * and compares the copies with {@link ReplicationModel}.
 */
class ReplicationModelTest extends PodMeshFixture {
  private static final int ROUNDS = 5;
  private static final int STEPS = 24;
  private static final int PORT = 2055;
  private static final int MIRRORED_PORT = 1707;

  private final ReplicationModel model = new ReplicationModel();
  private final List<PlainReceiver> members = new ArrayList<>();
  private final List<List<PlainReceiver>> endpoints = new ArrayList<>();
  private final List<PlainReceiver> applications = new ArrayList<>();

  /** The endpoint that each sender has been given, under BySender, by any node and path. */
  private final Map<List<Object>, PlainReceiver> sticky = new HashMap<>();

  private List<LanHost> pods;
  private List<LanHost> senders;
  private List<UdpClient> askers;
  private Random random;
  private boolean mirrors;
  private int checkedCopies;

  @ParameterizedTest(name = "{0}, {1}, seed {2}")
  @CsvSource({"XDP, V4, 1", "TC, V6, 2", "Socket, V4, 3"})
  void everyEndpointGetsExactlyWhatTheModelSays(String path, Ip version, long seed) {
    ip = version;
    random = new Random(seed);
    boolean hasHooks = !path.equals("Socket");
    String spec =
        "dataPath: %s, access: {mirrorPorts: [%d]}, %s".formatted(path, MIRRORED_PORT, GROUPS);
    addPodNodes();
    // A slow link that holds little sends the bursts through the overflow queue.
    node.host()
        .run(
            "tc", "qdisc", "add", "dev", "eth0", "root", "tbf", "rate", "10mbit", "burst", "4kb",
            "limit", "8kb");
    pods = List.of(addPod(0, 2), addPod(0, 3), addPod(1, 2), addPod(1, 3));
    startAgents(spec);
    if (hasHooks) {
      awaitPods(pods.toArray(LanHost[]::new));
    }
    senders = List.of(newHost(), newHost(), pods.get(0), pods.get(2));
    askers = List.of(at(0), at(1));
    pods.forEach(pod -> members.add(receiver(pod, ip, PORT)));
    nodes.forEach(each -> applications.add(receiver(each, ip, MIRRORED_PORT)));
    for (int port = 7000; port < 7003; port++) {
      endpoints.add(
          List.of(
              receiver(pods.get(1), ip, port),
              receiver(pods.get(3), ip, port),
              receiver(host, ip, port)));
    }

    for (int round = 0; round < ROUNDS; round++) {
      declareAtRandom(spec, round == ROUNDS - 1);
      for (int step = 0; step < STEPS; step++) {
        switch (random.nextInt(hasHooks ? 4 : 1)) {
          case 0 -> publish();
          case 1 -> joinOrLeave();
          default -> multicast();
        }
      }
    }

    Stream.concat(members.stream(), endpoints.stream().flatMap(List::stream))
        .forEach(each -> assertThat(each.drain(1)).noneMatch(ReplicationModel::isNoProbe));
    assertThat(checkedCopies).isGreaterThan(1000);
    (hasHooks ? List.of("tc", "queue", "socket") : List.of("socket"))
        .forEach(each -> assertThat(inMesh(agent -> agent.copies(each))).as(each).isPositive());
    pods.forEach(LanFixture::assertNoChecksumErrors);
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  private InetAddress addressOf(LanHost station) {
    return station.port(ip, 0).getAddress();
  }

  private void declareAtRandom(String spec, boolean mirror) {
    mirrors = mirror;
    model.dscp = pick(Arrays.asList(0, 46, null));
    model.collectors.clear();
    sticky.clear();
    List<String> documents = new ArrayList<>();
    String port =
        mirror
            ? "mirror: true, port: " + MIRRORED_PORT
            : "port: " + PORT + ", group: '" + Endpoints.format(group(ip, 1)) + "'";
    documents.add(Yaml.topic("t", port + ", dscp: " + (model.dscp == null ? "Keep" : model.dscp)));
    for (List<PlainReceiver> choices : endpoints) {
      List<PlainReceiver> chosen = random.nextBoolean() ? choices : List.of(pick(choices));
      LanHost only = random.nextInt(3) == 0 ? pick(senders) : null;
      Collector collector =
          new Collector(
              chosen,
              random.nextBoolean(),
              only == null ? null : addressOf(only),
              pick(List.of(1, 1, 5)));
      model.collectors.add(collector);
      documents.add(
          GroupManifests.of(
              "s" + model.collectors.size(),
              "topic: t, format: Raw, delivery: %s, source: %s, senders: [%s], sampleOneIn: %d"
                  .formatted(
                      chosen.size() > 1 ? "BySender" : "All",
                      collector.keepsSender() ? "Sender" : "Broker",
                      only == null ? "" : only.onlyThis(ip),
                      collector.sampleOneIn()),
              chosen.stream().map(PlainReceiver::endpoint).toList(),
              endpoint ->
                  endpoint.getAddress().equals(addressOf(host)) ? "none" : nodeOf(endpoint)));
    }
    reconfigureAll(spec, documents.toArray(String[]::new));
  }

  private List<String> drops() {
    return agents.stream()
        .flatMap(each -> each.metrics().lines())
        .filter(line -> line.startsWith("kerncast_drops_total") && !line.endsWith(" 0.0"))
        .toList();
  }

  private void joinOrLeave() {
    PlainReceiver member = pick(members);
    InetAddress group = group(ip, 1 + random.nextInt(2));
    if (model.isMember(member, group)) {
      member.leave(group);
      model.leave(member, group);
    } else {
      Optional<InetAddress> source =
          Optional.of(addressOf(pick(pods))).filter(_ -> random.nextInt(3) == 0);
      member.join(group, source.stream().toArray(InetAddress[]::new));
      model.join(member, group, source);
    }
    awaitMembers(group, count(members.subList(0, 2), group), count(members.subList(2, 4), group));
  }

  private int count(List<PlainReceiver> ofNode, InetAddress group) {
    return (int) ofNode.stream().filter(member -> model.isMember(member, group)).count();
  }

  private void multicast() {
    InetAddress group = group(ip, 1 + random.nextInt(2));
    List<Datagram> sent = send(pick(pods), new InetSocketAddress(group, PORT));
    for (PlainReceiver member : members) {
      for (Datagram datagram : sent) {
        model
            .multicast(member, group, datagram)
            .ifPresent(copy -> assertThat(member.receive()).isEqualTo(copy));
      }
    }
    expectCollectorsCopies(group.equals(group(ip, 1)) && !mirrors ? sent : List.of());
  }

  private void publish() {
    LanHost sender = pick(senders);
    int index = pods.contains(sender) ? sender.net() - 101 : random.nextInt(2);
    List<Datagram> sent = send(sender, nodes.get(index).port(ip, mirrors ? MIRRORED_PORT : PORT));
    if (mirrors) {
      applications.get(index).expect(sent.stream().map(Datagram::text).toArray(String[]::new));
    }
    expectCollectorsCopies(sent);
  }

  /** One datagram, which may exceed the MTU, or a burst of small ones. */
  private List<Datagram> send(LanHost from, InetSocketAddress to) {
    int ttl = pick(List.of(1, 64, 255));
    int dscp = pick(List.of(0, 10));

    int count = pick(List.of(1, 1, 1, 100));
    int length = count > 1 ? 60 : pick(List.of(1, 1200, 1448, 3000));
    try (UdpClient sender = new UdpClient(from, node, ip).mark(ttl, dscp)) {
      List<Datagram> sent = new ArrayList<>();
      for (int i = 0; i < count; i++) {
        sent.add(new Datagram(sender.local(), ttl, dscp, (100 + i) + bytes(length)));
      }
      sent.forEach(each -> sender.sendTo(to, each.text()));
      return sent;
    }
  }

  private void expectCollectorsCopies(List<Datagram> sent) {
    awaitQuiet();
    for (Collector collector : model.collectors) {
      List<Datagram> wanted =
          sent.stream().filter(each -> model.passesSenders(collector, each)).toList();
      // The programs and the agent each keep their own count for a sample.
      int slack = collector.sampleOneIn() == 1 ? 0 : 2;
      int share = wanted.size() / collector.sampleOneIn();
      Map<PlainReceiver, List<Received>> byEndpoint = new HashMap<>();
      eventually(
          () -> {
            for (PlainReceiver endpoint : collector.endpoints()) {
              endpoint.drain(0).stream()
                  .filter(ReplicationModel::isNoProbe)
                  .forEach(
                      copy ->
                          byEndpoint.computeIfAbsent(endpoint, _ -> new ArrayList<>()).add(copy));
            }
            assertThat(byEndpoint.values().stream().mapToInt(List::size).sum())
                .as(
                    () ->
                        collector
                            + " of "
                            + wanted.size()
                            + " from "
                            + sent.getFirst().sender()
                            + ", with drops "
                            + drops())
                .isGreaterThanOrEqualTo(share - slack);
          });
      byEndpoint.forEach(
          (endpoint, copies) -> {
            assertThat(copies)
                .hasSizeLessThanOrEqualTo(share + slack)
                .allMatch(
                    copy -> wanted.stream().anyMatch(each -> model.isCopyOf(each, collector, copy)))
                .map(Received::text)
                .isSorted()
                .doesNotHaveDuplicates();
            List<Object> flow = List.of(collector, sent.getFirst().sender().getAddress());
            assertThat(sticky.computeIfAbsent(flow, _ -> endpoint)).isSameAs(endpoint);
            checkedCopies += copies.size();
          });
    }
  }

  /**
   * Waits until all copies of what was sent have been made, since a sample's number is not known.
   * An answer follows all that an agent had before the question, and a tunnel leads to either node.
   */
  private void awaitQuiet() {
    for (int index : List.of(0, 1, 0)) {
      assertThat(askers.get(index).ask("CHANNEL x")).isEqualTo("CHANNELACK x 0");
      eventually(() -> assertThat(agents.get(index).metric("kerncast_queue_bytes")).isZero());
    }
  }
}
