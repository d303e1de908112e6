package io.kerncast.e2e.mesh;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.GroupManifests;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.MeshFixture;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.e2e.mesh.BrokerModel.Receiver;
import io.kerncast.e2e.mesh.BrokerModel.Topic;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Sends random requests, publishes, bursts and batches through two real agents, and compares the
 * copies with {@link BrokerModel}.
 */
class ModelTest extends MeshFixture {
  private static final int ROUNDS = 6;
  private static final int STEPS = 150;

  /** Clients that subscribe at random, and those that keep one filter, so that bursts overflow. */
  private static final int CHURNING = 8;

  private static final int STEADY = 12;
  private static final List<String> DECLARED = List.of("a", "a/b", "b/a/b");
  private static final List<Integer> PORTS = List.of(8125, 8126);
  private static final Receiver RAW = new Receiver(-1, 0, true, false);
  private static final Receiver QUEUE = new Receiver(-2, 1, false, false);

  private final BrokerModel model = new BrokerModel();
  private final Map<Receiver, UdpClient> clients = new LinkedHashMap<>();
  private final List<String> queued = new ArrayList<>();
  private List<LanHost> hosts;
  private List<UdpClient> workers;
  private List<List<UdpClient>> publishers;
  private UdpClient raw;
  private Random random;
  private long repeatedCopies;
  private long burstCopies;

  @ParameterizedTest(name = "{0}, {1}, seed {2}")
  @CsvSource({"XDP, V4, 1", "TC, V4, 1", "Socket, V4, 1", "XDP, V6, 2", "TC, V6, 3"})
  void everyEndpointGetsExactlyWhatTheModelSays(String path, Ip version, long seed) {
    ip = version;
    random = new Random(seed);
    startMesh(2, "dataPath: " + path);
    connectClients();

    for (int round = 0; round < ROUNDS; round++) {
      declareAtRandom(path);
      for (int step = 0; step < STEPS; step++) {
        switch (random.nextInt(16)) {
          case 0, 1, 2, 3 -> subscribe();
          case 4, 5 -> unsubscribe();
          case 6 -> burst();
          default -> publish();
        }
      }
      expectEachQueuedMessageAtOneWorker();
    }
    long byQueueBefore = copiesInMesh("queue");
    burstsThatOverflow();

    Stream.concat(clients.values().stream(), Stream.of(raw)).forEach(UdpClient::expect);
    assertThat(repeatedCopies).isGreaterThan(300);
    assertThat(burstCopies).isGreaterThan(3000);
    assertThat(copiesInMesh(path.toLowerCase(Locale.ROOT))).isGreaterThan(repeatedCopies);
    if (!path.equals("Socket")) {
      assertThat(copiesInMesh("socket")).as("only first publishes").isLessThan(repeatedCopies / 2);
      assertThat(byQueueBefore).as("random bursts").isPositive();
      assertThat(copiesInMesh("queue") - byQueueBefore).isGreaterThanOrEqualTo(300 * STEADY);
    }
    assertThat(agents).map((Agent each) -> each.drops("malformed")).containsOnly(0L);
    hosts.forEach(LanFixture::assertNoChecksumErrors);
  }

  private long copiesInMesh(String path) {
    return agents.stream().mapToLong(each -> each.copies(path)).sum();
  }

  private void expectEachQueuedMessageAtOneWorker() {
    assertThat(workers.stream().flatMap(worker -> worker.drainAny(30).stream()))
        .containsExactlyInAnyOrderElementsOf(queued);
    queued.clear();
  }

  /** These overflow whatever the seed: the topic has no rules, and the steady clients match it. */
  private void burstsThatOverflow() {
    burst(0, 0, 0, "PUBLISH", "x/b", 0, 0, 1);
    burst(0, 0, 0, "PUBLISH", "x/b", 300, 61, 50);
    burst(0, 0, 0, "DELIVER", "x/b", 300, 61, 50);
    expectEachQueuedMessageAtOneWorker();
  }

  private void connectClients() {
    hosts = List.of(host, newHost());
    for (int i = 0; i < CHURNING + STEADY; i++) {
      clients.put(
          new Receiver(i, i % 2, false, i == 6 || i == 7),
          client(hosts.get(i % 2), nodes.get(i < CHURNING ? i / 2 % 2 : 0), ip));
    }
    clients.keySet().stream().skip(CHURNING).forEach(who -> subscribe(who, "+/b/#"));
    raw = client(hosts.get(RAW.host()), ip);
    workers = IntStream.range(0, 3).mapToObj(_ -> client(hosts.get(QUEUE.host()), ip)).toList();
    publishers =
        hosts.stream().map(on -> nodes.stream().map(at -> client(on, at, ip)).toList()).toList();
    // One host leaves its checksums to its device, and the other finishes them.
    host.host().run("ethtool", "-K", "eth0", "tx", "off");
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  private String levels(String... words) {
    String text =
        String.join(
            "/",
            random.ints(1 + random.nextInt(3), 0, words.length).mapToObj(i -> words[i]).toList());
    return text.isEmpty()
        ? "a"
        : random.nextInt(12) == 0 ? "$" + text.replaceFirst("^\\+", "a") : text;
  }

  private String name() {
    return random.nextBoolean() ? pick(DECLARED) : levels("a", "b", "a", "b", "");
  }

  private String filter() {
    return switch (random.nextInt(10)) {
      case 0 -> "#";
      case 1, 2 -> "@" + (1 + random.nextInt(2));
      case 3, 4 -> name();
      case 5, 6 -> levels("a", "b", "+") + "/#";
      default -> levels("a", "b", "+", "+", "");
    };
  }

  private void declareAtRandom(String path) {
    List<Topic> topics =
        DECLARED.stream()
            .map(
                name ->
                    new Topic(
                        name,
                        random.nextInt(3),
                        random.nextInt(4) == 0 ? 0 : pick(PORTS),
                        Math.max(-1, random.nextInt(6) - 4),
                        Math.max(-1, random.nextInt(6) - 4)))
            .toList();
    model.declare(topics);
    String rawFilter = filter();
    String queueFilter = pick(List.of("a/#", "+/b", "#"));
    model.filtersOf(RAW).clear();
    model.filtersOf(RAW).addAll(List.of(rawFilter, "a/b"));
    model.filtersOf(QUEUE).clear();
    model.filtersOf(QUEUE).add(queueFilter);
    reconfigureAll(
        "dataPath: " + path,
        String.join("", topics.stream().map(this::manifestOf).toList()),
        Yaml.subscriber("raw1", rawFilter, raw.address(), "format: Raw"),
        Yaml.subscriber("raw2", "a/b", raw.address(), "format: Raw"),
        GroupManifests.of("queue", "topic: '" + queueFilter + "'", workers));
  }

  private String manifestOf(Topic topic) {
    return Yaml.topic(
        "t" + DECLARED.indexOf(topic.name()),
        "name: "
            + topic.name()
            + (topic.channel() == 0 ? "" : ", channel: " + topic.channel())
            + (topic.port() == 0 ? "" : ", port: " + topic.port())
            + list("allowPublish", topic.onlyPublisher())
            + list("allowSubscribe", topic.onlySubscriber()));
  }

  private String list(String field, int only) {
    return only < 0 ? "" : ", " + field + ": [" + hosts.get(only).onlyThis(ip) + "]";
  }

  private void subscribe() {
    subscribe(pick(List.copyOf(clients.keySet()).subList(0, CHURNING)), filter());
  }

  private void subscribe(Receiver who, String filter) {
    assertThat(clients.get(who).ask("SUBSCRIBE " + filter + (who.bridge() ? " role=bridge" : "")))
        .startsWith(model.subscribe(who, filter));
  }

  private void unsubscribe() {
    Receiver who = pick(List.copyOf(clients.keySet()).subList(0, CHURNING));
    for (String filter : model.filtersOf(who).stream().sorted().toList()) {
      if (random.nextBoolean()) {
        model.filtersOf(who).remove(filter);
        assertThat(clients.get(who).ask("UNSUBSCRIBE " + filter)).isEqualTo("UNSUBACK " + filter);
      }
    }
  }

  /**
   * Publishes twice. The first may take the socket path to learn the topic, but the second may not.
   */
  private void publish() {
    int from = random.nextInt(2);
    int at = random.nextInt(2);
    int port = random.nextInt(5) == 0 ? pick(PORTS) : 0;
    String label = random.nextInt(5) == 0 ? "@" + (1 + random.nextInt(2)) : name();
    String verb =
        port != 0 || random.nextInt(6) > 0 ? "PUBLISH" : pick(List.of("DELIVER", "FORWARD"));
    Optional<String> name = port != 0 ? model.nameOfPort(port) : model.nameOf(label);
    UdpClient publisher = publishers.get(from).get(at);
    for (int time = 0; time < 2; time++) {
      StringBuilder bytes = new StringBuilder();
      random.ints(pick(List.of(0, 1, 8, 33, 1200)), 0, 256).forEach(bytes::appendCodePoint);
      String message = bytes.toString();
      if (port != 0) {
        publisher.sendTo(nodes.get(at).port(ip, port), message);
      } else {
        publisher.send(verb + " " + label + " " + message);
      }
      int copies = name.map(topic -> expectCopies(from, at, verb, topic, message)).orElse(0);
      repeatedCopies += time == 1 && verb.equals("PUBLISH") ? copies : 0;
      if (port == 0 && name.isEmpty()) {
        assertThat(publisher.receive()).startsWith("ERROR topic");
      }
      // A reply follows all that the agent had before it: the first node, then its peer.
      for (int node : List.of(at, 1 - at)) {
        assertThat(publishers.get(from).get(node).ask("CHANNEL x")).isEqualTo("CHANNELACK x 0");
      }
    }
  }

  /** Many publishes without a pause: one by one, or in GSO batches that arrive whole or split. */
  private void burst() {
    int from = random.nextInt(2);
    int at = random.nextInt(2);
    int port = random.nextInt(5) == 0 ? pick(PORTS) : 0;
    String label = random.nextInt(5) == 0 ? "@" + (1 + random.nextInt(2)) : pick(DECLARED);
    String verb = port != 0 ? "PUBLISH" : pick(List.of("PUBLISH", "PUBLISH", "DELIVER", "FORWARD"));
    if ((port != 0 ? model.nameOfPort(port) : model.nameOf(label)).isPresent()) {
      int padding = pick(List.of(0, 61, 1200));
      int count = pick(List.of(2, 50, 300));
      burst(from, at, port, verb, label, count, padding, pick(List.of(1, 7, 50, 50)));
    }
  }

  private void burst(
      int from, int at, int port, String verb, String label, int count, int padding, int perSend) {
    String name = (port != 0 ? model.nameOfPort(port) : model.nameOf(label)).orElseThrow();
    List<String> messages = new ArrayList<>();
    IntStream.range(100, 100 + count).forEach(i -> messages.add(i + "x".repeat(padding)));
    messages.add("z");
    String prefix = port != 0 ? "" : verb + " " + label + " ";
    Socat.sendAll(
        hosts.get(from),
        port != 0 ? nodes.get(at).port(ip, port) : nodes.get(at).brokerPort(ip),
        messages.stream().map(prefix::concat).toList(),
        perSend);
    messages.forEach(message -> burstCopies += expectCopies(from, at, verb, name, message));
    // What still waited would also reach the next step's subscribers.
    for (int node : List.of(at, 1 - at)) {
      assertThat(publishers.get(from).get(node).ask("CHANNEL x")).isEqualTo("CHANNELACK x 0");
      eventually(() -> assertThat(agents.get(node).metric("kerncast_queue_bytes")).isZero());
    }
  }

  private int expectCopies(int from, int at, String verb, String name, String message) {
    int copies = 0;
    for (var each : clients.entrySet()) {
      Optional<String> copy = model.copy(each.getKey(), from, verb, name, message);
      if (copy.isPresent()) {
        assertThat(each.getValue().receive()).as(each.getKey() + " " + name).isEqualTo(copy.get());
        copies++;
      }
    }
    model
        .copy(RAW, from, verb, name, message)
        .ifPresent(
            copy -> assertThat(raw.receiveFrom(nodes.get(at).brokerPort(ip))).isEqualTo(copy));
    model.copy(QUEUE, from, verb, name, message).ifPresent(queued::add);
    return copies;
  }
}
