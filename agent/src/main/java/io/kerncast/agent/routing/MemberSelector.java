package io.kerncast.agent.routing;

import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.bpf.datapath.Selection;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.client.net.Cidr;
import java.net.InetAddress;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Picks the member of a group that gets a message, if any, as {@code selection.h} does. */
final class MemberSelector {
  private final List<Recipient> members;
  private final Selection selection;
  private final List<Cidr> senders;

  /** The messages from other senders, which take no turn. */
  private long skipped;

  MemberSelector(List<Recipient> members, Selection selection) {
    this.members = members;
    this.selection = selection;
    senders =
        selection.senders().stream()
            .map(each -> new Cidr(each.address(), each.prefixLength()))
            .toList();
  }

  SubscriberRole role() {
    return members.getFirst().subscription().role();
  }

  /**
   * {@code number} counts the topic's messages. One without a sender was queued before this group
   * came, and is left out if the group needs a sender.
   */
  @Nullable Recipient select(long number, @Nullable InetAddress sender) {
    if (sender == null
        ? members.getFirst().subscription().options().needsSender()
        : !TopicRules.allows(senders, sender)) {
      skipped++;
      return null;
    }
    long turn = number - skipped;
    if (turn % selection.sampleOneIn() != 0) {
      return null;
    }
    if (sender != null && selection.bySender()) {
      return Collections.max(
          members,
          Comparator.comparing(
              member -> Selection.weight(sender, member.target()), Long::compareUnsigned));
    }
    return members.get(Math.floorMod(turn / selection.sampleOneIn(), members.size()));
  }
}
