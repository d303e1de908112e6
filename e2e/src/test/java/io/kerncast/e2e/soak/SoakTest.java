package io.kerncast.e2e.soak;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.summingLong;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.e2e.soak.SteadySubscriber.AllowedLoss;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import io.kerncast.lab.StarNetwork;
import io.kerncast.lab.Yaml;
import io.kerncast.linux.NetworkNamespace;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Sends traffic on every path for {@code soak.seconds}, through subscriber churn, request floods
 * and link flaps. Agents are killed in the first third of that time. The last agent lives on, so
 * that a leak has time to show.
 */
class SoakTest {
  private static final Duration LENGTH = Duration.ofSeconds(Long.getLong("soak.seconds", 0));
  private static final Duration ROUND = Duration.ofSeconds(LENGTH.isZero() ? 0 : 10);

  private static final int PUBLISHERS = 0;
  private static final int BEHIND_XDP = 1;
  private static final int BEHIND_TC = 2;
  private static final int FLAPPING = 3;
  private static final int FLOODING = 4;

  /** Enough to overflow the socket of an agent that does not read. */
  private static final int FLOOD_BATCHES = 2000;

  /** Small limits make a leak of array slots visible: a long run would use them all up. */
  private static final String LIMITS = "limits: {topics: 8192, subscriptions: 16384}";

  private final Lab lab = new Lab();
  private final Set<String> earlierMaps = new HashSet<>();
  private StarNetwork star;
  private Path manifest;
  private Agent agent;
  private List<SteadySubscriber> subscribers;
  private SubscriberChurn churn;
  private RequestFlood flood;
  private TrafficLoop traffic;
  private LossAccounting losses;
  private long startNanos;
  private int rounds;
  private int kills;

  @BeforeEach
  void build() {
    assumeTrue(NetworkNamespace.isPermitted(), "network namespaces need root");
    star = StarNetwork.build(lab, 5);
    List.of(PUBLISHERS, BEHIND_XDP, FLAPPING)
        .forEach(i -> star.nodes().get(i).acceptXdpFrames("eth0"));
    // Subscribers vanish faster than a host normally reports it.
    star.nodes()
        .get(BEHIND_XDP)
        .call(() -> Files.writeString(Path.of("/proc/sys/net/ipv4/icmp_ratemask"), "0"));
    manifest = lab.file(Yaml.broker(LIMITS));
    agent = Agent.start(star.broker(), manifest);
    subscribers = subscribe();
    List<String> topics = subscribers.stream().map(each -> each.topic.name()).distinct().toList();
    churn =
        lab.own(
            new SubscriberChurn(
                () -> new NonBlockingClient(star.nodes().get(BEHIND_XDP), broker(BEHIND_XDP)),
                topics));
    flood = new RequestFlood(star.nodes().get(FLOODING), client(FLOODING), client(BEHIND_TC));
    traffic = lab.own(new TrafficLoop(subscribers, churn, client(BEHIND_XDP)));
    losses = new LossAccounting(subscribers, traffic, flood);
  }

  @AfterEach
  void tearDown() {
    lab.close();
  }

  private List<SteadySubscriber> subscribe() {
    NonBlockingClient publisher = client(PUBLISHERS);
    SoakTopic xdp = new SoakTopic("soak/xdp", "XDP", publisher);
    SoakTopic tc = new SoakTopic("soak/tc", "TC", publisher);
    SoakTopic split = new SoakTopic("soak/split", "Socket", publisher);
    // Its listed path becomes Socket once its publishes flow.
    SoakTopic local = new SoakTopic("soak/local", "Socket", clientOnTheBroker());
    return List.of(
        new SteadySubscriber(xdp, client(BEHIND_XDP), "xdp", AllowedLoss.NONE),
        new SteadySubscriber(xdp, client(PUBLISHERS), "xdp", AllowedLoss.NONE),
        new SteadySubscriber(xdp, client(FLAPPING), "xdp", AllowedLoss.LINK_FLAPS),
        new SteadySubscriber(tc, client(BEHIND_XDP), "tc", AllowedLoss.NONE),
        new SteadySubscriber(tc, client(BEHIND_TC), "tc", AllowedLoss.NONE),
        new SteadySubscriber(tc, client(FLAPPING), "tc", AllowedLoss.LINK_FLAPS),
        new SteadySubscriber(split, client(BEHIND_TC), "tc", AllowedLoss.NONE),
        new SteadySubscriber(split, clientOnTheBroker(), "socket", AllowedLoss.SOCKET_PATH),
        new SteadySubscriber(local, client(BEHIND_XDP), "socket", AllowedLoss.SOCKET_PATH));
  }

  private static InetSocketAddress broker(int node) {
    return new InetSocketAddress(StarNetwork.brokerAddress(node), Agent.DEFAULT_PORT);
  }

  private NonBlockingClient client(int node) {
    return lab.own(new NonBlockingClient(star.nodes().get(node), broker(node)));
  }

  private NonBlockingClient clientOnTheBroker() {
    return lab.own(new NonBlockingClient(star.broker(), broker(PUBLISHERS)));
  }

  @Test
  void steadySubscribersLoseNothingUnexplainedAndTheAgentEndsFlat() {
    traffic.await(
        "subscriptions", () -> subscribers.stream().allMatch(SteadySubscriber::isSubscribed));
    traffic.flow(true);
    traffic.awaitPaths();
    startNanos = System.nanoTime();
    losses.start(agent);
    do {
      round();
      if (rounds % 2 == 1) {
        killAndRestart();
      }
    } while (isBefore(LENGTH.dividedBy(3)));
    roundsUntil(LENGTH.dividedBy(2));
    AgentFootprint first = quiesceAndMeasure();
    Duration firstAt = elapsed();
    roundsUntil(LENGTH);
    AgentFootprint last = quiesceAndMeasure();
    losses.finish(agent);

    System.out.printf(
        "Soak of %d s: %d kills; %d flaps; %d floods of %d requests in all; %s%n%s"
            + "The last agent at %d s: %s%nThe last agent at the end: %s%n",
        elapsed().toSeconds(),
        kills,
        rounds,
        rounds,
        flood.sent(),
        churn.summary(),
        losses.summary(),
        firstAt.toSeconds(),
        first,
        last);
    losses.assertNothingElseIsLost();
    losses.assertEachLossWasProvoked();
    last.assertFlatSince(first);
    if (!LENGTH.isZero()) {
      last.assertResidentFlatSince(first);
    }
    assertNoErrorIsLogged();
    assertEarlierMapsAreGone();
  }

  private void roundsUntil(Duration end) {
    do {
      round();
    } while (isBefore(end));
  }

  private void round() {
    Duration end = elapsed().plus(ROUND);
    churn.setJoining(true);
    traffic.flowFor(50);
    flood(rounds % 2 == 1);
    flap(rounds / 2 % 2 == 0);
    traffic.await("the round's end", () -> !isBefore(end));
    churn.assertNobodyIsStuck();
    if (++rounds % 6 == 0) {
      System.out.printf(
          "%d s: %d KiB resident%n",
          elapsed().toSeconds(), Proc.statusBytes(agent.process().pid(), "VmRSS") >> 10);
    }
  }

  /** A stalled agent stands for one that the flood outruns, and makes its socket overflow. */
  private void flood(boolean stalled) {
    if (stalled) {
      agent.process().signal("STOP");
    }
    flood.send(FLOOD_BATCHES);
    if (stalled) {
      traffic.flowFor(10);
      agent.process().signal("CONT");
    }
    // This also frees the transient subscribers whose requests were dropped.
    traffic.pause();
    traffic.flow(true);
  }

  private void flap(boolean atTheBroker) {
    Host host = atTheBroker ? star.broker() : star.nodes().get(FLAPPING);
    String device = atTheBroker ? StarNetwork.device(FLAPPING) : "eth0";
    Counters before = Counters.of(agent);
    // The tick before may still be on its way.
    int down = traffic.ticks() - 1;
    host.ip("link set " + device + " down");
    traffic.flowFor(50);
    host.ip("link set " + device + " up");
    int up = traffic.ticks();
    traffic.await(
        "every subscriber to be served again",
        () -> subscribers.stream().allMatch(each -> each.hasAnyFrom(up)));
    traffic.awaitPaths();
    losses.recordFlap(
        down, traffic.ticks(), Counters.of(agent).since(before), StarNetwork.device(FLAPPING));
  }

  private void killAndRestart() {
    losses.finish(agent);
    assertNoErrorIsLogged();
    earlierMaps.addAll(AgentFootprint.mapTypes(agent).keySet());
    traffic.flow(true);
    // So that it dies in the midst of its work.
    flood.send(100);
    agent.process().close();
    kills++;
    agent = Agent.start(star.broker(), manifest);
    losses.start(agent);
  }

  /** Ends the churn, checks that each steady subscriber is on its path, and measures the agent. */
  private AgentFootprint quiesceAndMeasure() {
    churn.setJoining(false);
    traffic.pause();
    traffic.flow(true);
    traffic.await("the churn to end", churn::isEmpty);
    traffic.await(
        "subscriptions to end", () -> agent.metric("kerncast_subscriptions") == subscribers.size());
    traffic.pause();
    Counters before = Counters.of(agent);
    int from = traffic.ticks();
    traffic.flowFor(20);
    traffic.pause();
    int sent = traffic.ticks() - from;
    Map<String, Long> expected =
        subscribers.stream().collect(groupingBy(each -> each.path, summingLong(_ -> sent)));
    traffic.await(
        "the copies " + expected,
        () -> Counters.of(agent).since(before).byLabel("kerncast_copies_total").equals(expected));
    return AgentFootprint.of(agent);
  }

  private void assertNoErrorIsLogged() {
    assertThat(agent.process().output()).doesNotContain("ERROR", "Exception");
  }

  private void assertEarlierMapsAreGone() {
    Set<String> held = AgentFootprint.mapTypes(agent).keySet();
    Set<String> all = new HashSet<>(earlierMaps);
    all.addAll(held);
    traffic.await(
        "the killed agents' maps to go",
        () -> AgentFootprint.surviving(star.broker(), all).equals(held));
  }

  private Duration elapsed() {
    return Duration.ofNanos(System.nanoTime() - startNanos);
  }

  private boolean isBefore(Duration time) {
    return elapsed().compareTo(time) < 0;
  }
}
