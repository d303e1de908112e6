package io.kerncast.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.MeshFixture;
import io.kerncast.e2e.fixtures.NumberedPublisher;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Upgrades one agent from the release to this build and rolls it back, while messages flow both
 * ways between its node and a peer that stays on the release.
 */
@ParameterizedClass
@ValueSource(strings = {"XDP", "TC"})
class UpgradeTest extends MeshFixture {
  private static final int UPGRADED = 0;
  private static final int PEER = 1;

  /** Each build must make at least so many copies of the flows before it is replaced. */
  private static final int COPIES_PER_BUILD = 1000;

  @Parameter String path;

  /** The command with which the next agent starts. */
  private String kerncast;

  @Override
  public Agent launch(LanHost on) {
    String[] peers = nodes.stream().map(each -> "--peer=" + each.address()).toArray(String[]::new);
    return Agent.launch(kerncast, on.host(), List.of(), manifest, peers).awaitReady();
  }

  @Test
  void anUpgradeAndItsRollbackLoseNoMessageAndNoSubscription() {
    host = newHost();
    UdpClient declared = client(host);
    kerncast = ReleasedBuild.kerncast();
    startMesh(2, "dataPath: " + path, Yaml.subscriber("declared", "out", declared.address()));
    UdpClient leased = at(UPGRADED);
    assertThat(leased.ask("SUBSCRIBE out lease=600")).isEqualTo("SUBACK out");
    List<UdpClient> ofOutbound = List.of(declared, leased, at(PEER).subscribe("out"));
    List<UdpClient> ofInbound =
        List.of(
            at(UPGRADED).subscribe("in/#"), at(PEER).subscribe("in"), at(UPGRADED).subscribe("in"));
    awaitRoutes();

    AtomicInteger inbound = new AtomicInteger();
    Runnable upgradeUnderInboundFlow =
        () ->
            inbound.set(
                NumberedPublisher.flowThrough(at(PEER), "in", ofInbound, this::upgradeAndRollBack));
    int outbound =
        NumberedPublisher.flowThrough(at(UPGRADED), "out", ofOutbound, upgradeUnderInboundFlow);

    // Each flow ends with one more message. The last term is for the two late subscribers.
    long out = outbound + 1L;
    long in = inbound.get() + 1L;
    assertThat(agents)
        .as("the copies of XDP and TC, whose counters outlive an agent")
        .map(each -> each.copies("xdp") + each.copies("tc"))
        .containsExactly(3 * out + 2 * in + 4, out + 2 * in + 4);
    assertThat(agents).map(each -> each.copies("socket")).containsOnly(0L);
  }

  private void upgradeAndRollBack() {
    awaitCopiesOnThePath();
    replaceAgent(Lab.kerncast());

    // The two builds tell each other of these, and the release must then restore them.
    UdpClient lateHere = at(UPGRADED).subscribe("late/here");
    UdpClient lateAtPeer = at(PEER).subscribe("late/peer");
    deliverAcrossNodes(lateHere, lateAtPeer);

    // The release has no overflow queue, and would discard what waits there.
    eventually(() -> assertThat(agents.get(UPGRADED).metric("kerncast_queue_bytes")).isZero());
    replaceAgent(ReleasedBuild.kerncast());
    deliverAcrossNodes(lateHere, lateAtPeer);
  }

  /** Stops the agent as Kubernetes does, and has the next one take over all that it served. */
  private void replaceAgent(String nextBuild) {
    Agent old = agents.get(UPGRADED);
    long subscriptions = old.metric("kerncast_subscriptions");
    old.process().signal("TERM");
    old.process().awaitExit();
    kerncast = nextBuild;
    restart(UPGRADED);

    Agent next = agents.get(UPGRADED);
    assertThat(next.metric("kerncast_subscriptions")).isEqualTo(subscriptions);
    agents.forEach(each -> each.awaitPeers(1));
    awaitRoutes();
    awaitCopiesOnThePath();
    assertThat(next.process().output()).doesNotContain("ERROR");
  }

  private void deliverAcrossNodes(UdpClient lateHere, UdpClient lateAtPeer) {
    awaitRow(PEER, "late/here", 0);
    awaitRow(UPGRADED, "late/peer", 0);
    deliver(at(PEER), "PUBLISH late/here m", List.of(lateHere));
    deliver(at(UPGRADED), "PUBLISH late/peer m", List.of(lateAtPeer));
  }

  private void awaitRoutes() {
    awaitRow(UPGRADED, "out", 2);
    awaitRow(UPGRADED, "in", 2);
    awaitRow(PEER, "in", 1);
  }

  /**
   * Waits until the node serves the topic on the path, for its own subscribers and the other node.
   */
  private void awaitRow(int node, String topic, int subscribers) {
    UdpClient asker = at(node);
    String row = subscribers + " " + path + " 1";
    eventually(() -> assertThat(asker.row(topic)).as(topic).isEqualTo(row));
  }

  private void awaitCopiesOnThePath() {
    Agent running = agents.get(UPGRADED);
    String label = path.toLowerCase(Locale.ROOT);
    long before = running.copies(label);
    eventually(() -> assertThat(running.copies(label)).isGreaterThan(before + COPIES_PER_BUILD));
  }
}
