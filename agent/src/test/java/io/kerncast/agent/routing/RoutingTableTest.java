package io.kerncast.agent.routing;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.access.KnownPeers;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.network.FakeNodeNetwork;
import io.kerncast.agent.network.PodNetwork;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.agent.subscriptions.Subscription.Kind;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Limits;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.TopicSpec;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Routing without a data plane: who gets each topic, and what is kept for it. */
class RoutingTableTest {
  private final SubscriptionTable table = new SubscriptionTable();
  private final TopicCatalog catalog = new TopicCatalog();
  private final FakeNodeNetwork network = new FakeNodeNetwork();
  private final RoutingTable routing =
      new RoutingTable(
          table,
          catalog,
          network,
          AccessPolicy.of(
              PubSubBrokerSpec.DEFAULTS,
              network.topology(),
              PodNetwork.NONE,
              new KnownPeers(Set.of()),
              Set.of(),
              Optional.empty()));

  @BeforeEach
  void setDefaultLimits() {
    table.setLimits(Limits.DEFAULTS);
  }

  @Test
  void anEndpointWithOverlappingFiltersGetsOneCopy() throws Exception {
    subscribe("market/#", 2);
    subscribe("market/+", 2);
    subscribe("market/prices", 2);
    subscribe("market/+", 3);
    subscribe("news/#", 4);
    commit();

    assertThat(hostsOf("market/prices")).containsExactlyInAnyOrder(2, 3);
    assertThat(hostsOf("market/eu/prices")).containsExactly(2);
  }

  @Test
  void aChangeTakesEffectAtTheCommitAndReachesLearnedTopics() throws Exception {
    subscribe("a/#", 2);
    commit();
    assertThat(hostsOf("a/b")).containsExactly(2);

    subscribe("+/b", 3);
    table.remove("a/#", host(2), of(Kind.CLIENT));
    assertThat(hostsOf("a/b")).containsExactly(2);
    commit();
    assertThat(hostsOf("a/b")).containsExactly(3);
  }

  @Test
  void topicsThatMatchTheSameFiltersAreResolvedOnce() throws Exception {
    subscribe("#", 2);
    commit();
    IntStream.range(0, 100).forEach(i -> routing.lookUp("t" + i));
    subscribe("#", 3);
    int before = network.lookups();
    commit();

    assertThat(network.lookups() - before).isEqualTo(2);
    assertThat(hostsOf("t99")).containsExactly(2, 3);
  }

  @Test
  void aRelayedPublishGoesToLocalSubscribersOnly() throws Exception {
    table.add("t", host(2), of(Kind.CLIENT));
    table.add("t", host(3), of(Kind.POD));
    table.add("t", host(4), of(Kind.ADDRESS));
    table.add("t", host(5), of(Kind.PEER));
    commit();

    assertThat(hostsOf("t")).containsExactly(2, 3, 4, 5);
    assertThat(hosts(routing.recipientList(routing.lookUp("t"), true))).containsExactly(2, 3);
  }

  @Test
  void allowSubscribeAppliesToFiltersButNotToPeers() throws Exception {
    subscribe("#", 2);
    subscribe("#", 3);
    table.add("#", host(4), of(Kind.PEER));
    declare("secret", null, List.of("10.0.0.2/32"));
    commit();

    assertThat(hostsOf("secret")).containsExactly(2, 4);
    assertThat(hostsOf("public")).containsExactly(2, 3, 4);
  }

  @Test
  void aChannelsSubscriberFollowsTheChannelToItsNextTopic() throws Exception {
    DeclaredTopic first = declare("a", 17, List.of());
    subscribe("@17", 2);
    commit();
    assertThat(hostsOf("a")).containsExactly(2);

    catalog.replace(first, null);
    declare("b", 17, List.of());
    commit();
    assertThat(hostsOf("a")).isEmpty();
    assertThat(hostsOf("b")).containsExactly(2);
  }

  @Test
  void aGroupKeepsItsRoundRobinWhenItIsResolvedAgain() throws Exception {
    // The framing tells the endpoints apart.
    int host = 2;
    for (Framing framing : Framing.values()) {
      table.add(
          "jobs",
          host(host++),
          new Subscription(
              Kind.ADDRESS,
              null,
              false,
              LeaseTable.NONE,
              framing,
              SubscriberRole.PLAIN,
              "workers"));
    }
    commit();
    List<Framing> served = new ArrayList<>();
    for (int i = 0; i < 30; i++) {
      Distribution.of(routing.recipientList(routing.lookUp("jobs"), false), FakeNodeNetwork.NODE)
          .forEach(copy -> served.add(copy.framing()));
      routing.refreshAll();
      commit();
    }

    assertThat(served.subList(0, 3)).containsExactlyInAnyOrder(Framing.values());
    assertThat(served.subList(3, 30)).isEqualTo(served.subList(0, 27));
  }

  @Test
  void aFullTableEvictsIdleLearnedTopicsAndKeepsBusyAndSubscribedOnes() throws Exception {
    table.setLimits(new Limits(2, null, null, null));
    subscribe("#", 2);
    subscribe("kept", 3);
    commit();
    routing.lookUp("idle");
    for (int i = 0; i < 2 * RoutingTable.RESERVED_FOR_LEARNED; i++) {
      routing.lookUp("busy");
      routing.lookUp("t" + i);
      assertThat(routing.find("busy")).isPresent();
    }

    assertThat(routing.learnedTopics()).isEqualTo(RoutingTable.RESERVED_FOR_LEARNED);
    assertThat(routing.find("idle")).isEmpty();
    assertThat(routing.configuredTopics().map(TopicState::name)).containsExactly("kept");
  }

  @Test
  void aTopicIsRemovedWithItsLastSubscriberUnlessAFilterMatchesIt() throws Exception {
    subscribe("a", 2);
    subscribe("b/c", 2);
    subscribe("b/#", 3);
    commit();
    table.remove("a", host(2), of(Kind.CLIENT));
    table.remove("b/c", host(2), of(Kind.CLIENT));
    commit();

    assertThat(routing.find("a")).isEmpty();
    assertThat(routing.learnedTopics()).isEqualTo(1);
    assertThat(hostsOf("b/c")).containsExactly(3);
  }

  @Test
  void filtersThatMultiplyBeyondTheLimitStillReachEverySubscriber() throws Exception {
    table.setLimits(new Limits(null, null, 8, null));
    for (int host = 2; host <= 5; host++) {
      subscribe("#", host);
    }
    List<String> names = List.of("a", "b", "c", "d");
    for (String name : names) {
      subscribe(name, 9);
    }
    commit();

    assertThat(routing.isOverCapacity()).isTrue();
    names.forEach(name -> assertThat(hostsOf(name)).containsExactlyInAnyOrder(2, 3, 4, 5, 9));

    table.setLimits(Limits.DEFAULTS);
    routing.refreshAll();
    commit();
    assertThat(routing.isOverCapacity()).isFalse();
  }

  @Test
  void aRefreshOfManyTopicsIsSpreadOverSeveralCommits() throws Exception {
    for (int i = 0; i < 300; i++) {
      subscribe("t" + i, 2);
    }
    commit();
    int before = network.lookups();
    routing.refreshAll();

    commit();
    assertThat(routing.hasPendingRefresh()).isTrue();
    commit();
    assertThat(routing.hasPendingRefresh()).isFalse();
    assertThat(network.lookups() - before).isEqualTo(300);
  }

  private void commit() {
    routing.onSubscriptionsChanged(table.takeChanged());
    routing.onRulesChanged(catalog.takeChanged());
    routing.commit();
  }

  private void subscribe(String filter, int host) throws Exception {
    table.add(filter, host(host), of(Kind.CLIENT));
  }

  private DeclaredTopic declare(String name, Integer channel, List<String> allowSubscribe) {
    TopicSpec spec =
        new TopicSpec(
            null, name, null, channel, List.of(), allowSubscribe, null, null, null, null, null);
    DeclaredTopic topic = new DeclaredTopic(name, 1, name, "team", 0, name, spec);
    catalog.replace(null, topic);
    return topic;
  }

  /** The last address bytes of the hosts that get the topic. */
  private List<Integer> hostsOf(String name) {
    return hosts(routing.recipientList(routing.lookUp(name), false));
  }

  private static List<Integer> hosts(RecipientList recipients) {
    return recipients.entries().stream()
        .map(entry -> (int) entry.getFirst().target().getAddress().getAddress()[3])
        .toList();
  }

  private static InetSocketAddress host(int number) {
    return Endpoints.parse("10.0.0." + number + ":9000");
  }

  private static Subscription of(Kind kind) {
    return new Subscription(
        kind, null, false, LeaseTable.NONE, Framing.NAME, SubscriberRole.PLAIN, null);
  }
}
