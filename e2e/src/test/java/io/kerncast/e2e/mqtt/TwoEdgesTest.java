package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.fixtures.LanFixture.eventually;
import static io.kerncast.e2e.mqtt.EdgeFixture.FRESH;
import static io.kerncast.e2e.mqtt.EdgeFixture.RESUMED;
import static io.kerncast.e2e.mqtt.EdgeFixture.text;
import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.client.Guarantee;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.wire.Verb;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Switch;
import io.kerncast.lab.Yaml;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.PacketBuilder;
import io.kerncast.lab.mqtt.Publish;
import io.kerncast.linux.NetworkNamespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Two nodes, an edge at each on a host of its own, and one more host for other clients. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class TwoEdgesTest {
  private static final String TOPICS =
      Yaml.resource("Topic", "labelled", "channel: 17")
          + Yaml.resource("Topic", "private", "name: guarded/a, allowSubscribe: [10.77.0.3/32]")
          + Yaml.resource("Topic", "rationed", "rateLimit: {messagesPerSecond: 1000}")
          + Yaml.resource("Topic", "one-way", "allowPublish: [10.77.0.3/32]");

  private final Lab classLab = new Lab();
  private final Lab lab = new Lab();
  private final List<LanHost> nodes = new ArrayList<>();
  private final List<Agent> agents = new ArrayList<>();
  private LanHost host;
  private Path stateOfA;
  private Edge a;
  private Edge b;

  @BeforeAll
  void start() {
    assumeTrue(NetworkNamespace.isPermitted(), "network namespaces need root");
    Switch lan = new Switch(classLab);
    Path manifest = classLab.file(Yaml.broker("dataPath: TC") + TOPICS);
    for (int number = 1; number <= 2; number++) {
      nodes.add(new LanHost(lan.plugIn(number), 0, number));
      String peer = "--peer=" + Switch.address(3 - number);
      agents.add(Agent.launch(nodes.getLast().host(), List.of(), manifest, peer));
    }
    agents.forEach(agent -> agent.awaitReady().awaitPeers(1));
    stateOfA = Edge.folder(classLab);
    b =
        Edge.launch(
            lan.plugIn(4),
            List.of(),
            "[" + Switch.address(2) + "]:49152",
            1883,
            "--state-dir=" + Edge.folder(classLab));
    startA(lan.plugIn(3));
    host = new LanHost(lan.plugIn(5), 0, 5);
  }

  private void startA(Host on) {
    a = Edge.start(on, Switch.address(1), 1883, "--state-dir", stateOfA.toString());
    a.awaitPeers(1);
    b.awaitReady().awaitPeers(1);
  }

  @AfterEach
  void endTest() {
    lab.close();
  }

  @AfterAll
  void end() {
    classLab.close();
  }

  private MqttSocket at(Edge edge) {
    return lab.own(edge.open()).send(new Connect(V5, "")).expect(FRESH);
  }

  private UdpClient udpAt(int node) {
    return lab.own(new UdpClient(host, nodes.get(node), Ip.V4));
  }

  private KerncastClient library() {
    return lab.own(
        host.host().call(() -> KerncastClient.connect(nodes.getFirst().brokerPort(Ip.V4))));
  }

  /** What the subscriber takes before a last message, which follows those sent before it. */
  private static List<Publish> takeUntilEnd(MqttSocket subscriber) {
    return Stream.generate(subscriber::take)
        .takeWhile(message -> !message.payload().equals("end"))
        .map(message -> message.numbered(1))
        .toList();
  }

  @Test
  void mosquittoPahoHivemqAndUdpClientsAllHearEachOtherOnce() {
    String topic = JavaMqttClients.TOPIC;
    List<ChildProcess> mosquittos = new ArrayList<>();
    for (String version : List.of("31", "311", "5")) {
      for (int edge : List.of(3, 4)) {
        List<String> words =
            words(
                "stdbuf -oL mosquitto_sub -d -q 2 -t clients/+ -V %s -h %s -F"
                    .formatted(version, Switch.address(edge)),
                "mosquitto got %q %p");
        mosquittos.add(lab.own(host.host().start(words)).awaitOutput("received SUBACK"));
      }
    }
    List<UdpClient> plain = List.of(udpAt(0).subscribe(topic), udpAt(1).subscribe(topic));
    ChildProcess java =
        lab.own(
            host.host()
                .start(
                    Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                    "-cp",
                    System.getProperty("java.class.path"),
                    JavaMqttClients.class.getName(),
                    Switch.address(4),
                    Switch.address(3)));
    java.awaitOutput("published");
    List<String> sent = new ArrayList<>();
    for (int qos = 0; qos <= 2; qos++) {
      for (String name : JavaMqttClients.NAMES) {
        sent.add(qos + " " + name + "-" + qos);
      }
      for (String version : List.of("31", "311", "5")) {
        String message = "mosquitto" + version + "-" + qos;
        host.host()
            .start(
                words(
                    "mosquitto_pub -q %d -t %s -V %s -h %s -m"
                        .formatted(qos, topic, version, Switch.address(3)),
                    message))
            .awaitSuccess();
        sent.add(qos + " " + message);
      }
    }
    udpAt(0).send("PUBLISH " + topic + " udp");
    sent.add("0 udp");

    for (UdpClient each : plain) {
      assertThat(sent.stream().map(_ -> each.receive()).toList())
          .containsExactlyInAnyOrderElementsOf(
              sent.stream().map(line -> "PUBLISH " + topic + line.substring(1)).toList());
      each.expect();
    }
    // QoS 2 reaches a program last, so nothing that was repeated can still be on its way.
    at(a).publish(topic, "end", 2);
    sent.add("2 end");
    JavaMqttClients.NAMES.forEach(name -> assertGot(java, name, sent));
    mosquittos.forEach(each -> assertGot(each, "mosquitto", sent));
  }

  private static List<String> words(String command, String last) {
    return Stream.concat(Stream.of(command.split(" ")), Stream.of(last)).toList();
  }

  private static void assertGot(ChildProcess program, String name, List<String> sent) {
    String start = name + " got ";
    eventually(
        () ->
            assertThat(program.output().lines().filter(line -> line.startsWith(start)))
                .map(line -> line.substring(start.length()))
                .as(name)
                .containsExactlyInAnyOrderElementsOf(sent));
  }

  @Test
  void messagesCrossInTheKernelWithNoEchoAndNoDuplicateThoughFiltersOverlap() {
    MqttSocket near = at(a).subscribe("cross/#", 2).subscribe("cross/+", 2).subscribe("cross/t", 2);
    MqttSocket far = at(b).subscribe("cross/#", 2).subscribe("+/t", 2);
    UdpClient plain = udpAt(1).subscribe("cross/t");
    MqttSocket publisher = at(a);
    long inKernel = agents.getLast().copies("tc");
    for (int qos = 0; qos <= 2; qos++) {
      publisher.publish("cross/t", "m", qos);
      assertThat(near.take().numbered(1)).isEqualTo(Publish.of("cross/t", "m", qos));
      assertThat(far.take().numbered(1)).isEqualTo(Publish.of("cross/t", "m", qos));
      plain.expect("PUBLISH cross/t m");
    }
    assertThat(agents.getLast().copies("tc")).isGreaterThanOrEqualTo(inKernel + 6);
    plain.send("PUBLISH cross/t udp");
    plain.expect("PUBLISH cross/t udp");
    at(b).publish("cross/t", "end", 0);
    assertThat(List.of(near.take(), near.take(), far.take(), far.take()))
        .extracting(Publish::payload)
        .containsExactlyInAnyOrder("udp", "end", "udp", "end");
    near.expectNothing();
    far.expectNothing();
  }

  @Test
  void propertiesExpiryAndTheRetainFlagCross() {
    MqttSocket far = at(b).subscribe("rich", 0x08 | 1);
    String pair = "26" + text("k") + text("v");
    at(a).publish(Publish.of("rich", "m", 1).retained().with("02 00000e10" + pair));
    Publish got = far.take();
    assertThat(got.with("")).isEqualTo(Publish.of("rich", "m", 1).retained());
    assertThat(got.properties()).matches("0200000e[01]." + pair);
    at(a).publish("rich", "end", 0);
    assertThat(takeUntilEnd(far)).isEmpty();
  }

  static Stream<Arguments> oddNames() {
    String longLevel = "x".repeat(127);
    return Stream.of(
        Arguments.of("living room/lamp", "living room/lamp"),
        Arguments.of("living room/+", "living room/lamp"),
        Arguments.of("+/lamp", "tab\there/lamp"),
        Arguments.of("@17", "@17"),
        Arguments.of("@home/#", "@home"),
        Arguments.of("long/#", "long/" + "é".repeat(32_765)),
        Arguments.of(longLevel + "/#", longLevel),
        Arguments.of("wide" + "/+".repeat(70), "wide" + "/".repeat(70)));
  }

  @ParameterizedTest(name = "{index}")
  @MethodSource("oddNames")
  void namesAndFiltersThatAreInvalidOverUdpWorkAcrossEdges(String filter, String topic) {
    List<MqttSocket> subscribers = List.of(at(a).subscribe(filter, 1), at(b).subscribe(filter, 1));
    at(a)
        .publish("not wanted", "m", 1)
        .publish("wide/other", "m", 1)
        .publish(topic, "m", 1)
        .publish(topic, "end", 1);
    for (MqttSocket subscriber : subscribers) {
      assertThat(takeUntilEnd(subscriber)).containsExactly(Publish.of(topic, "m", 1));
    }
  }

  @Test
  void largePayloadsAndOnesThatLookLikeEnvelopesReachEveryKindOfClient() throws Exception {
    UdpClient plain = udpAt(0).subscribe("sample");
    KerncastClient library = library();
    library.publisher(Guarantee.AT_LEAST_ONCE).publish("sample", new byte[] {1});
    String envelope = plain.receive().substring("PUBLISH sample ".length());
    BlockingQueue<String> toLibrary = new LinkedBlockingQueue<>();
    library
        .subscribe("big", got -> toLibrary.add(new String(got.bytes(), ISO_8859_1)))
        .ready()
        .join();
    MqttSocket far = at(b).subscribe("big", 1);
    MqttSocket publisher = at(a);
    for (String payload : List.of(envelope, "", "y".repeat(60_000), "0123456789".repeat(120_000))) {
      publisher.publish("big", payload, 1);
      assertThat(far.take().payload().equals(payload)).as("between edges").isTrue();
      assertThat(payload.equals(toLibrary.poll(30, TimeUnit.SECONDS)))
          .as("to the library")
          .isTrue();
    }
    library.publish("big", envelope.getBytes(ISO_8859_1));
    assertThat(far.take().payload()).isEqualTo(envelope);
  }

  @Test
  void anOfflineSessionGetsWhatAnotherEdgeOrAnAtLeastOnceStreamSent() throws IOException {
    Connect lasting = new Connect(V311, "away").lasting();
    lab.own(b.open()).send(lasting).expect(FRESH).subscribe("away", 1).disconnect();
    at(a).publish("away", "edge", 1);
    eventually(() -> assertThat(b.metric("queued_messages")).isOne());
    library().publisher(Guarantee.AT_LEAST_ONCE).publish("away", "library".getBytes(ISO_8859_1));
    eventually(() -> assertThat(b.metric("queued_messages")).isEqualTo(2));
    MqttSocket back = lab.own(b.open()).send(lasting).expect(RESUMED);
    assertThat(List.of(back.take().payload(), back.take().payload()))
        .containsExactly("edge", "library");
  }

  @Test
  void aDeviceThatMovesIsTakenOverKeepsItsSessionAndStaysOnline() {
    MqttSocket watcher = at(b).subscribe("device/status", 0);
    Connect device =
        new Connect(V5, "device").lasting().will("device/status", "offline", "").flags(0x20);
    MqttSocket old =
        lab.own(a.open())
            .send(device)
            .expect(FRESH)
            .subscribe("device/in", 1)
            .subscribe("rationed", 1);
    at(a)
        .publish("device/in", "first", 1)
        .publish("rationed", "second", 1)
        .publish("device/in", "third", 1);
    List<Publish> unacknowledged = List.of(old.peek(), old.peek(), old.peek());

    MqttSocket moved = lab.own(b.open()).send(device).expect(RESUMED);
    old.expect("e0 8e");
    unacknowledged.forEach(each -> assertThat(moved.take()).isEqualTo(each.repeated()));
    moved.publish(Publish.of("device/status", "online", 1).retained());
    assertThat(List.of(watcher.take().payload(), watcher.take().payload()))
        .containsExactly("offline", "online");
    for (Edge edge : List.of(a, b)) {
      assertThat(at(edge).subscribe("device/status", 0).take().payload()).isEqualTo("online");
    }
    moved.disconnect();
  }

  @Test
  void aStoppedEdgesSessionsGoOnAtTheOther() {
    Connect lasting = new Connect(V311, "rolled").lasting();
    lab.own(a.open()).send(lasting).expect(FRESH).subscribe("rolled", 1).disconnect();
    at(a).publish("rolled", "before", 1);
    a.process().signal("TERM");
    a.process().awaitExit();
    try {
      at(b).publish("rolled", "after", 1);
      MqttSocket back = lab.own(b.open()).send(lasting).expect(RESUMED);
      assertThat(List.of(back.take().payload(), back.take().payload()))
          .containsExactly("before", "after");
    } finally {
      startA(a.host());
    }
  }

  @Test
  void workersAtBothEdgesShareJobsAndTakeOverWhatOneLeavesUnacknowledged() {
    MqttSocket near = at(a).subscribe("$share/workers/jobs", 1);
    MqttSocket far = at(b).subscribe("$share/workers/jobs", 1);
    udpAt(0).send("PUBLISH jobs udp1");
    udpAt(1).send("PUBLISH jobs udp2");
    assertThat(List.of(near.take().payload(), far.take().payload()))
        .containsExactlyInAnyOrder("udp1", "udp2");

    at(a).publish("jobs", "1", 1).publish("jobs", "2", 1);
    Publish done = near.take();
    Publish abandoned = far.peek();
    assertThat(List.of(done.payload(), abandoned.payload())).containsExactlyInAnyOrder("1", "2");
    far.close();
    assertThat(near.take().numbered(1)).isEqualTo(abandoned.numbered(1));
    near.expectNothing();
  }

  @Test
  void datagramsThatOverflowTheEdgesSocketAreCounted() {
    at(a).subscribe("flood", 0);
    long before = a.metric("socket_drops_total");
    EdgeFixture.floodWhileStopped(a, udpAt(0), "flood");
    assertThat(a.metric("socket_drops_total") - before).isGreaterThan(100);
    b.awaitPeers(1);
  }

  @Test
  void aForgedMultiplexedMessageReachesNoRestrictedTopic() throws IOException {
    MqttSocket far = at(b).subscribe("one-way", 0).subscribe("open", 0);
    forward("$kerncast/mqtt/multiplexed", "one-way", "open");
    assertThat(far.take()).isEqualTo(Publish.of("open", "m", 0));
  }

  /** Poses as an edge, and sends a publish for each topic in one stream. */
  private void forward(String stream, String... topics) throws IOException {
    var forwarder = library().publisher(Guarantee.AT_LEAST_ONCE, Verb.FORWARD);
    for (String topic : topics) {
      forwarder.publish(
          stream,
          new PacketBuilder().hex("01 00 7fffffffffffffff").text(topic).hex("00000000 6d").bytes());
    }
  }

  @Test
  void withATenthOfTheDatagramsLostEveryMessageCrossesOnceAndInOrder() {
    MqttSocket far = at(b).subscribe("lossy", 1);
    nft(b, "input", "udp sport 49152 numgen random mod 10 0 counter drop");
    nft(a, "input", "udp sport 49152 numgen random mod 10 0 counter drop");
    String padding = " ".repeat(700);
    PacketBuilder burst = new PacketBuilder();
    IntStream.range(0, 2000)
        .forEach(
            i -> burst.raw(Publish.of("lossy", i + padding, i % 2).numbered(i + 1).packet(V5)));
    MqttSocket publisher = at(a);
    // The filter takes a GSO batch for one packet, so one burst may lose only a few.
    for (int round = 0; round < 50 && counted(b) <= 100; round++) {
      publisher.send(burst.bytes());
      for (int i = 0; i < 2000; i++) {
        assertThat(far.take().payload()).isEqualTo(i + padding);
      }
    }
    publisher.send(Publish.of("lossy", "end", 0));
    assertThat(takeUntilEnd(far)).isEmpty();
    assertThat(counted(b)).isGreaterThan(100);
  }

  private void nft(Edge edge, String hook, String rule) {
    edge.host()
        .start("nft", "-f", "-")
        .feed(
            "table inet test { chain c { type filter hook %s priority 0; %s; }; }\n"
                .formatted(hook, rule))
        .awaitSuccess();
    lab.own(() -> edge.host().run("nft", "delete", "table", "inet", "test"));
  }

  private static long counted(Edge edge) {
    return Long.parseLong(
        edge.host().run("nft", "list", "ruleset").replaceAll("(?s).*packets (\\d+).*", "$1"));
  }

  @Test
  void aTopicWithAChannelIsSentUnderIt() {
    // "FORWARD @17 ", at the start of the UDP payload.
    nft(a, "output", "udp dport 49152 @th,64,96 0x464f52574152442040313720 counter");
    MqttSocket far = at(b).subscribe("labelled", 1);
    UdpClient byChannel = udpAt(1).subscribe("@17");
    MqttSocket publisher = at(a);
    eventually(
        () -> {
          publisher.publish("labelled", "m", 1);
          assertThat(far.take().topic()).isEqualTo("labelled");
          byChannel.expect("PUBLISH @17 m");
          assertThat(counted(a)).isPositive();
        });
  }

  @Test
  void subAckWaitsForTheKernelBroker() {
    MqttSocket far = at(b);
    long before = b.metric("subscriptions");
    agents.getLast().process().signal("STOP");
    try {
      far.ask("patient/+", 1, "");
      at(b).expectNothing();
      assertThat(b.metric("subscriptions")).isLessThanOrEqualTo(before);
      assertThat(far.hasInput()).isFalse();
    } finally {
      agents.getLast().process().signal("CONT");
    }
    far.expect(far.subAck(1));
    udpAt(0).send("PUBLISH patient/a first");
    assertThat(far.take().payload()).isEqualTo("first");
  }

  @Test
  void aRefusalIsPassedOnAndAccessListsHoldForRetainedMessagesToo() {
    MqttSocket far = at(b);
    far.ask("guarded/a", 1, "").expect(far.subAck(0x87));
    at(a)
        .subscribe("guarded/a", 0x04)
        .publish(Publish.of("guarded/a", "secret", 1).retained())
        .publish(Publish.of("guarded/b", "end", 1).retained());
    assertThat(takeUntilEnd(far.subscribe("guarded/+", 1))).isEmpty();
    far.expectNothing();
  }

  @Test
  void aMessageUnderAnotherTopicsNameIsDropped() throws IOException {
    MqttSocket far = at(b).subscribe("one-way", 0).subscribe("open", 0);
    long before = b.drops("malformed");
    forward("open", "one-way", "open");
    assertThat(far.take()).isEqualTo(Publish.of("open", "m", 0));
    assertThat(b.drops("malformed")).isEqualTo(before + 1);
  }

  @Test
  void aNewSubscriptionGetsTheRetainedMessagesOfEveryEdge() {
    at(a)
        .publish(Publish.of("kept/a", "from a", 1).retained())
        .publish(Publish.of("kept/a b", "odd", 1).retained());
    at(b).publish(Publish.of("kept/b", "from b", 1).retained());
    MqttSocket earlier = at(b).subscribe("kept/+", 0x20);
    for (Edge edge : List.of(a, b)) {
      MqttSocket late = at(edge).subscribe("kept/+", 0);
      assertThat(List.of(late.take(), late.take(), late.take()))
          .containsExactlyInAnyOrder(
              Publish.of("kept/a", "from a", 0).retained(),
              Publish.of("kept/a b", "odd", 0).retained(),
              Publish.of("kept/b", "from b", 0).retained());
    }
    at(a).publish("kept/a", "end", 0);
    // A message that was still crossing when it subscribed may come, but as a live one.
    assertThat(takeUntilEnd(earlier)).noneMatch(Publish::retain);
  }

  @Test
  void aRetainedMessageIsReplacedAndRemovedFromAnotherEdgeEvenWhileItsOwnIsDown() {
    long others = a.metric("retained_messages");
    at(a)
        .publish(Publish.of("state/1", "old", 1).retained())
        .publish(Publish.of("state/2", "old", 1).retained())
        .publish(Publish.of("state/3", "old", 1).retained());
    at(b).publish(Publish.of("state/1", "", 1).retained());
    eventually(() -> assertThat(a.metric("retained_messages")).isEqualTo(others + 2));

    a.process().close();
    at(b)
        .publish(Publish.of("state/2", "new", 1).retained())
        .publish(Publish.of("state/3", "", 1).retained());
    startA(a.host());
    eventually(() -> assertThat(a.metric("retained_messages")).isEqualTo(others));
    MqttSocket late = at(a).subscribe("state/+", 0);
    assertThat(late.take()).isEqualTo(Publish.of("state/2", "new", 0).retained());
    late.expectNothing();
  }
}
