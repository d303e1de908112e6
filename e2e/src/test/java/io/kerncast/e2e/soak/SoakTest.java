package io.kerncast.e2e.soak;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.summingLong;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.e2e.soak.Receiver.Exposure;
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
 * Traffic on every path, through churn, floods and flaps, for {@code soak.seconds}. In the first
 * third of that agents are killed. The last one lives on, so that a leak has time to show.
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
  private static final int VOLLEYS = 2000;

  /**
   * Arrays cannot be seen to leak, so they are small: a long run uses each slot many times over.
   */
  private static final String LIMITS = "limits: {topics: 8192, subscriptions: 16384}";

  private final Lab lab = new Lab();
  private final Set<String> earlierMaps = new HashSet<>();
  private StarNetwork star;
  private Path manifest;
  private Agent agent;
  private List<Receiver> receivers;
  private Churn churn;
  private Flood flood;
  private Traffic traffic;
  private Accounts accounts;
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
    receivers = subscribe();
    List<String> topics = receivers.stream().map(each -> each.lane.topic()).distinct().toList();
    churn =
        lab.own(
            new Churn(() -> new Port(star.nodes().get(BEHIND_XDP), broker(BEHIND_XDP)), topics));
    flood = new Flood(star.nodes().get(FLOODING), port(FLOODING), port(BEHIND_TC));
    traffic = lab.own(new Traffic(receivers, churn, port(BEHIND_XDP)));
    accounts = new Accounts(receivers, traffic, flood);
  }

  @AfterEach
  void tearDown() {
    lab.close();
  }

  private List<Receiver> subscribe() {
    Port publisher = port(PUBLISHERS);
    Lane xdp = new Lane("soak/xdp", "XDP", publisher);
    Lane tc = new Lane("soak/tc", "TC", publisher);
    Lane split = new Lane("soak/split", "Socket", publisher);
    // The listing goes by a topic's subscribers, and not by where it is published.
    Lane local = new Lane("soak/local", "XDP", portOnTheBroker());
    return List.of(
        new Receiver(xdp, port(BEHIND_XDP), "xdp", Exposure.NOTHING),
        new Receiver(xdp, port(PUBLISHERS), "xdp", Exposure.NOTHING),
        new Receiver(xdp, port(FLAPPING), "xdp", Exposure.FLAPS),
        new Receiver(tc, port(BEHIND_XDP), "tc", Exposure.NOTHING),
        new Receiver(tc, port(BEHIND_TC), "tc", Exposure.NOTHING),
        new Receiver(tc, port(FLAPPING), "tc", Exposure.FLAPS),
        new Receiver(split, port(BEHIND_TC), "tc", Exposure.NOTHING),
        new Receiver(split, portOnTheBroker(), "socket", Exposure.AGENT),
        new Receiver(local, port(BEHIND_XDP), "socket", Exposure.AGENT));
  }

  private static InetSocketAddress broker(int node) {
    return new InetSocketAddress(StarNetwork.brokerAddress(node), Agent.DEFAULT_PORT);
  }

  private Port port(int node) {
    return lab.own(new Port(star.nodes().get(node), broker(node)));
  }

  private Port portOnTheBroker() {
    return lab.own(new Port(star.broker(), broker(PUBLISHERS)));
  }

  @Test
  void steadySubscribersLoseNothingUnexplainedAndTheAgentEndsFlat() {
    traffic.await("subscriptions", () -> receivers.stream().allMatch(Receiver::isSubscribed));
    traffic.awaitPaths();
    startNanos = System.nanoTime();
    accounts.open(agent);
    do {
      round();
      if (rounds % 2 == 1) {
        killAndRestart();
      }
    } while (isBefore(LENGTH.dividedBy(3)));
    roundsUntil(LENGTH.dividedBy(2));
    Footprint first = rest();
    Duration firstAt = elapsed();
    roundsUntil(LENGTH);
    Footprint last = rest();
    accounts.close(agent);

    System.out.printf(
        "Soak of %d s: %d kills; %d flaps; %d floods of %d requests in all; %s%n%s"
            + "The last agent at %d s: %s%nThe last agent at the end: %s%n",
        elapsed().toSeconds(),
        kills,
        rounds,
        rounds,
        flood.sent(),
        churn.figures(),
        accounts.figures(),
        firstAt.toSeconds(),
        first,
        last);
    accounts.assertNothingElseIsLost();
    accounts.assertEachLossWasProvoked();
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
    churn.welcome(true);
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
    flood.send(VOLLEYS);
    if (stalled) {
      traffic.flowFor(10);
      agent.process().signal("CONT");
    }
    // This also frees the visitors whose requests were dropped.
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
        () -> receivers.stream().allMatch(each -> each.hasAnyFrom(up)));
    traffic.awaitPaths();
    accounts.flapped(
        down, traffic.ticks(), Counters.of(agent).since(before), StarNetwork.device(FLAPPING));
  }

  private void killAndRestart() {
    accounts.close(agent);
    assertNoErrorIsLogged();
    earlierMaps.addAll(Footprint.mapTypes(agent).keySet());
    traffic.flow(true);
    // So that it dies in the midst of its work.
    flood.send(100);
    agent.process().close();
    kills++;
    agent = Agent.start(star.broker(), manifest);
    accounts.open(agent);
  }

  /** Lets all but the steady subscribers go, and proves that each of those has its path. */
  private Footprint rest() {
    churn.welcome(false);
    traffic.pause();
    traffic.flow(true);
    traffic.await("the churn to end", churn::isEmpty);
    traffic.await(
        "subscriptions to end", () -> agent.metric("kerncast_subscriptions") == receivers.size());
    traffic.pause();
    Counters before = Counters.of(agent);
    int from = traffic.ticks();
    traffic.flowFor(20);
    traffic.pause();
    int sent = traffic.ticks() - from;
    Map<String, Long> expected =
        receivers.stream().collect(groupingBy(each -> each.path, summingLong(_ -> sent)));
    traffic.await(
        "the copies " + expected,
        () -> Counters.of(agent).since(before).byLabel("kerncast_copies_total").equals(expected));
    return Footprint.of(agent);
  }

  private void assertNoErrorIsLogged() {
    assertThat(agent.process().output()).doesNotContain("ERROR", "Exception");
  }

  private void assertEarlierMapsAreGone() {
    Set<String> held = Footprint.mapTypes(agent).keySet();
    Set<String> all = new HashSet<>(earlierMaps);
    all.addAll(held);
    traffic.await(
        "the killed agents' maps to go",
        () -> Footprint.surviving(star.broker(), all).equals(held));
  }

  private Duration elapsed() {
    return Duration.ofNanos(System.nanoTime() - startNanos);
  }

  private boolean isBefore(Duration time) {
    return elapsed().compareTo(time) < 0;
  }
}
