package io.kerncast.agent.mesh;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNoException;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.access.KnownPeers;
import io.kerncast.agent.network.PodNetwork;
import io.kerncast.agent.subscriptions.GroupMembers;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.bpf.pins.SubscriptionStore;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Limits;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

/** Two ends of the mesh protocol, over a network and a clock that the test controls. */
class MeshConvergenceTest {
  private static final List<String> TOPICS =
      IntStream.range(0, 60).mapToObj(i -> "t".repeat(100) + i).toList();

  private static final InetSocketAddress CLIENT = Endpoints.parse("10.0.1.1:9");
  private static final Subscription SUBSCRIPTION =
      new Subscription(
          Subscription.Kind.CLIENT,
          null,
          false,
          LeaseTable.NONE,
          Framing.NAME,
          SubscriberRole.PLAIN,
          null);

  private final List<Runnable> inFlight = new ArrayList<>();
  private long now = 1;
  private End requester;
  private End sender;

  private final class End {
    final SubscriptionTable table = new SubscriptionTable();
    final Mesh mesh;

    End(String own, String peer) {
      InetAddress address = InetAddress.ofLiteral(own);
      mesh =
          new Mesh(
              table,
              new GroupMembers(),
              new LeaseTable(),
              new SubscriptionStore(new Pins.None()),
              (_, _, datagram) -> inFlight.add(() -> other().receive(address, datagram)));
      mesh.setPolicy(
          new AccessPolicy(
              7,
              1,
              Set.of(),
              Set.of(),
              Set.of(),
              PodNetwork.NONE,
              false,
              Set.of(),
              Set.of(),
              false,
              Set.of(InetAddress.ofLiteral(peer)),
              Set.of(),
              Optional.empty()),
          now);
    }

    /** Adds or removes a local client's subscription, and tells the mesh. */
    void setSubscribed(String topic, boolean subscribed) {
      table.remove(topic, CLIENT, SUBSCRIPTION);
      if (subscribed) {
        assertThatNoException().isThrownBy(() -> table.add(topic, CLIENT, SUBSCRIPTION));
      }
      mesh.onSubscriptionsChanged(table.takeChanged());
    }

    End other() {
      return equals(requester) ? sender : requester;
    }

    void receive(InetAddress from, byte[] datagram) {
      mesh.receive(from, PeerMessage.decode(ByteBuffer.wrap(datagram)).orElseThrow(), now);
      mesh.flush(now);
    }
  }

  private void connect() {
    inFlight.clear();
    requester = new End("10.0.0.1", "10.0.0.2");
    sender = new End("10.0.0.2", "10.0.0.1");
    second();
    deliverAll();
  }

  private void second() {
    now += Duration.ofSeconds(1).toNanos();
    for (End end : List.of(requester, sender)) {
      end.mesh.flush(now);
      end.mesh.heartbeat(now);
    }
  }

  private void deliverAll() {
    while (!inFlight.isEmpty()) {
      inFlight.removeFirst().run();
    }
  }

  private List<String> sent() {
    return TOPICS.stream().filter(topic -> sender.table.hasSubscribers(topic)).toList();
  }

  @Property(seed = "1", tries = 100)
  void afterAnyLossReorderingAndRepetitionOneCleanSecondMakesTheViewExact(@ForAll long seed) {
    connect();
    Random random = new Random(seed);
    Set<String> needed = new HashSet<>();
    for (int step = 0; step < 200; step++) {
      String topic = TOPICS.get(random.nextInt(TOPICS.size()));
      requester.setSubscribed(topic, needed.add(topic) || !needed.remove(topic));
      requester.mesh.flush(now);
      if (step % 20 == 0) {
        second();
      }
      Collections.shuffle(inFlight, random);
      for (int i = 0; i < 3 && !inFlight.isEmpty(); i++) {
        switch (random.nextInt(4)) {
          case 0 -> inFlight.removeFirst();
          case 1 -> inFlight.getFirst().run();
          default -> inFlight.removeFirst().run();
        }
      }
    }
    deliverAll();
    second();
    deliverAll();
    assertThat(sent()).containsExactlyInAnyOrderElementsOf(needed);
    second();
    assertThat(inFlight).as("an idle second: one checksum each way").hasSize(2);
  }

  @Example
  void workWaitsForTheConfirmationButNotLongForADeadPeer() {
    connect();
    for (boolean alive : List.of(true, false)) {
      AtomicBoolean done = new AtomicBoolean();
      requester.setSubscribed("t" + alive, true);
      requester.mesh.flush(now);
      requester.mesh.afterPeersAck("t" + alive, () -> done.set(true));
      requester.mesh.flush(now);
      assertThat(done).isFalse();
      if (alive) {
        deliverAll();
      } else {
        second();
      }
      assertThat(done).isTrue();
    }
  }

  @Example
  void aSilentPeersLeaseLapsesAndWhatALimitRefusedIsTakenUpLater() {
    connect();
    sender.table.setLimits(new Limits(1, 1, 1, 1));
    TOPICS.subList(0, 3).forEach(topic -> requester.setSubscribed(topic, true));
    second();
    deliverAll();
    assertThat(sender.mesh.refused()).isEqualTo(2);
    sender.table.setLimits(Limits.DEFAULTS);
    second();
    assertThat(sent()).hasSize(3);
    now += KnownPeers.LEASE_NANOS;
    second();
    assertThat(sent()).isEmpty();
  }
}
