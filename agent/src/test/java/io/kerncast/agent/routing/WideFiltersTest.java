package io.kerncast.agent.routing;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.access.KnownPeers;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.network.FakeNodeNetwork;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.LimitReachedException;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.FilterReport;
import io.kerncast.crds.Hook;
import io.kerncast.crds.Limits;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.PubSubBrokerSpec;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class WideFiltersTest {
  private final SubscriptionTable table = new SubscriptionTable();
  private final FakeNodeNetwork network = new FakeNodeNetwork();
  private final RoutingTable routing =
      new RoutingTable(
          table,
          new TopicCatalog(),
          network,
          AccessPolicy.of(
              PubSubBrokerSpec.DEFAULTS,
              network.topology(),
              network.pods(),
              new KnownPeers(Set.of()),
              Set.of(),
              Optional.empty()));
  private final WideFilters wideFilters = new WideFilters(routing, table);

  @BeforeEach
  void declareOneTopicMoreThanMakesAFilterWide() throws LimitReachedException {
    table.setLimits(Limits.DEFAULTS);
    for (int i = 0; i < FilterReport.WIDE_ABOVE; i++) {
      table.hold("a/" + i, SubscriptionTable.Holder.TOPIC, "team");
    }
    table.hold("b", SubscriptionTable.Holder.TOPIC, "team");
    subscribe("a/0", 2, Subscription.Kind.ADDRESS);
  }

  @Test
  void aWideFilterChangesOneEntryAndNoTopic() throws LimitReachedException {
    List<TopicState> before = split().topics();
    subscribe("#", 2, Subscription.Kind.CLIENT);
    subscribe("#", 3, Subscription.Kind.POD);
    subscribe("#", 4, Subscription.Kind.ADDRESS);

    assertThat(split().topics()).isEqualTo(before);
    assertThat(split().filters()).containsExactly(new FilterReport("#", 2, 1, Hook.SOCKET));
  }

  @Test
  void aPeersWideFilterChangesNothing() throws LimitReachedException {
    WideFilters.Split before = split();
    subscribe("#", 9, Subscription.Kind.PEER);
    assertThat(split()).isEqualTo(before);
  }

  @Test
  void aFilterOfSixtyFourTopicsCountsInEachOfThem() throws LimitReachedException {
    subscribe("a/+", 3, Subscription.Kind.CLIENT);
    subscribe("#", 4, Subscription.Kind.CLIENT);
    assertThat(split().topics()).filteredOn(topic -> topic.clients() == 1).hasSize(64);
    assertThat(split().filters()).extracting(FilterReport::filter).containsExactly("#");
  }

  @Test
  void anEstimateIsReusedUntilItsSubscribersChange() throws LimitReachedException {
    subscribe("#", 3, Subscription.Kind.CLIENT);
    split();
    int lookups = network.lookups();
    split();
    assertThat(network.lookups()).isEqualTo(lookups);

    subscribe("a/0", 4, Subscription.Kind.ADDRESS);
    assertThat(split().topics().getFirst().addresses()).isEqualTo(2);
  }

  @Test
  void wideFiltersThatTheReportHasNoRoomForCountInTheirTopics() throws LimitReachedException {
    for (int i = 0; i <= FilterReport.WIDE_ABOVE; i++) {
      table.hold("x/x/x/x/x/x/x/" + i, SubscriptionTable.Holder.TOPIC, "team");
    }
    for (int i = 0; i <= NodeReport.MAX_FILTERS; i++) {
      subscribe(
          Integer.toBinaryString(128 + i).substring(1).replace("0", "x/").replace("1", "+/") + "#",
          10 + i,
          Subscription.Kind.CLIENT);
    }
    assertThat(split().filters()).hasSize(NodeReport.MAX_FILTERS);
    assertThat(split().topics().getLast().clients()).isOne();
  }

  private void subscribe(String filter, int host, Subscription.Kind kind)
      throws LimitReachedException {
    table.add(
        filter,
        Endpoints.parse("10.0.0." + host + ":9000"),
        new Subscription(
            kind, null, false, LeaseTable.NONE, Framing.NAME, SubscriberRole.PLAIN, null));
  }

  private WideFilters.Split split() {
    routing.onSubscriptionsChanged(table.takeChanged());
    routing.commit();
    return wideFilters.split(routing.configuredTopics().toList(), Hook.SOCKET, List.of());
  }
}
