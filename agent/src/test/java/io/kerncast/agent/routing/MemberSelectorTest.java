package io.kerncast.agent.routing;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.network.FakeNodeNetwork;
import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.IpPrefix;
import io.kerncast.bpf.datapath.Selection;
import io.kerncast.bpf.datapath.SubscriberRole;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Which member of a group the agent picks. The model test shows that TC picks the same. */
class MemberSelectorTest {
  private static final InetAddress[] SENDERS =
      IntStream.range(0, 1000)
          .mapToObj(i -> InetAddress.ofLiteral("10.1." + i / 250 + "." + i % 250))
          .toArray(InetAddress[]::new);

  private static List<Distribution.Copy> copies(int members, Selection selection) {
    Subscription subscription =
        new Subscription(
            Subscription.Kind.ADDRESS,
            null,
            false,
            null,
            LeaseTable.NONE,
            Framing.RAW,
            SubscriberRole.PLAIN,
            "group",
            new CopyOptions(selection, false, null, null));
    InetSocketAddress source = new InetSocketAddress(FakeNodeNetwork.NODE, 1);
    List<Recipient> group =
        IntStream.range(0, members)
            .mapToObj(
                i ->
                    new Recipient(
                        source,
                        new InetSocketAddress(FakeNodeNetwork.NODE, 9000 + i),
                        subscription,
                        EgressDevice.UNKNOWN,
                        null))
            .toList();
    return Distribution.of(new RecipientList(List.of(group), 0), SENDERS);
  }

  @Test
  void sendersSpreadEvenlyAndANewMemberTakesOnlyItsShare() {
    Selection bySender = new Selection(List.of(), 1, true);
    List<Distribution.Copy> four = copies(4, bySender);
    List<Distribution.Copy> moved = new ArrayList<>(copies(5, bySender));
    moved.removeAll(four);
    assertThat(four.stream().collect(Collectors.groupingBy(Distribution.Copy::target)).values())
        .hasSize(4)
        .allSatisfy(share -> assertThat(share).hasSizeBetween(200, 300));
    assertThat(moved).hasSizeBetween(150, 250).allMatch(copy -> copy.target().getPort() == 9004);
  }

  @Test
  void aSampleIsTakenFromTheListedSendersAndSharedInTurn() {
    Selection selection =
        new Selection(List.of(new IpPrefix(InetAddress.ofLiteral("10.1.2.0"), 23)), 10, false);
    List<Distribution.Copy> copies = copies(2, selection);
    assertThat(copies).hasSize(50).allMatch(copy -> copy.message() >= 500);
    assertThat(copies).filteredOn(copy -> copy.target().getPort() == 9000).hasSize(25);
  }
}
