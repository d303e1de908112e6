package io.kerncast.agent.multicast;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.FakeNodeNetwork;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.IpPrefix;
import io.kerncast.bpf.pins.MembershipStore;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.client.net.Cidr;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What the reports of pods make of the subscription table. */
class MembershipsTest {
  private static final InetAddress GROUP = InetAddress.ofLiteral("239.1.1.1");
  private static final InetAddress A = InetAddress.ofLiteral("10.0.0.1");
  private static final InetAddress B = InetAddress.ofLiteral("10.0.0.2");
  private static final String TOPIC = "$multicast/team/239.1.1.1";
  private static final CarriedGroups CARRIED =
      new CarriedGroups(List.of(Cidr.parse("239.0.0.0/8")), true);

  private final SubscriptionTable table = new SubscriptionTable();
  private final FakeNodeNetwork network = new FakeNodeNetwork();
  private final Memberships memberships =
      new Memberships(table, new MembershipStore(new Pins.None()), new AgentCounters());

  private void setPod(Optional<String> namespace, CarriedGroups carried) {
    network.setPod(7, InetAddress.ofLiteral("10.244.0.7"));
    memberships.update(
        Map.of(7, new Memberships.Pod(network.podDevices().getFirst(), namespace)), carried);
  }

  private void report(GroupRecord.Type type, InetAddress... sources) {
    memberships.onRecord(7, new GroupRecord(type, GROUP, List.of(sources)));
  }

  private List<InetAddress> sources() {
    List<MergedSubscriber> members = table.mergedSubscribers(List.of(TOPIC), _ -> true).all();
    assertThat(members).hasSize(1);
    return members.getFirst().subscription().options().selection().senders().stream()
        .map(IpPrefix::address)
        .toList();
  }

  @Test
  void sourceListsGrowAndShrinkAndTheLastBlockIsALeave() {
    setPod(Optional.of("team"), CARRIED);
    report(GroupRecord.Type.ALLOW, A);
    report(GroupRecord.Type.ALLOW, B);
    assertThat(sources()).containsExactly(A, B);
    report(GroupRecord.Type.BLOCK, A);
    assertThat(sources()).containsExactly(B);
    report(GroupRecord.Type.TO_EXCLUDE, A);
    report(GroupRecord.Type.BLOCK, B);
    assertThat(sources()).as("any, for the pod's kernel to filter").isEmpty();
    report(GroupRecord.Type.IS_INCLUDE, A);
    assertThat(sources()).containsExactly(A);
    report(GroupRecord.Type.BLOCK, A);
    assertThat(table.topics()).isZero();
  }

  @Test
  void aListThatIsTooLongToKeepIsNotNarrowedByItsLastPart() {
    setPod(Optional.of("team"), CARRIED);
    report(
        GroupRecord.Type.IS_INCLUDE,
        IntStream.range(0, 65)
            .mapToObj(i -> InetAddress.ofLiteral("10.1.0." + i))
            .toArray(InetAddress[]::new));
    report(GroupRecord.Type.IS_INCLUDE, A);
    assertThat(sources()).isEmpty();
  }

  @Test
  void aJoinWaitsForItsPodsNamespaceAndFollowsTheScope() {
    setPod(Optional.empty(), CARRIED);
    report(GroupRecord.Type.TO_EXCLUDE);
    assertThat(table.filters()).isEmpty();
    setPod(Optional.of("team"), CARRIED);
    assertThat(table.filters()).containsExactly(TOPIC);
    setPod(Optional.of("team"), new CarriedGroups(CARRIED.networks(), false));
    assertThat(table.filters()).containsExactly("$multicast/239.1.1.1");
    setPod(Optional.of("team"), CarriedGroups.NONE);
    setPod(Optional.of("team"), CARRIED);
    assertThat(table.filters()).isEmpty();
  }

  @Test
  void aMembershipOutlastsTwoUnansweredQueriesButNotThree() {
    setPod(Optional.of("team"), CARRIED);
    for (int round = 0; round < 2; round++) {
      report(GroupRecord.Type.IS_EXCLUDE);
      IntStream.range(0, 3).forEach(_ -> memberships.expire());
      assertThat(table.filters()).containsExactly(TOPIC);
    }
    memberships.expire();
    assertThat(table.filters()).isEmpty();
  }
}
