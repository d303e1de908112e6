package io.kerncast.agent.subscriptions;

import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.Selection;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.TopicFilter;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Optional;

/**
 * A client in a queue group, as its node describes it to the peers. The node that gets a publish
 * picks a member, and tunnels the copy to that member's node.
 *
 * @param source the address that the client subscribed at, which its copies must come from
 */
public record GroupMember(
    QueueGroup group, String filter, InetSocketAddress endpoint, InetSocketAddress source) {
  /** Makes the word an invalid filter, which an agent without queue groups ignores. */
  private static final String SEPARATOR = "#";

  /** The member as one word among a node's interests. */
  public String word() {
    return String.join(
        SEPARATOR,
        "",
        Long.toHexString(group.id()),
        Endpoints.format(endpoint),
        Endpoints.format(source),
        filter);
  }

  /** Tells a member's word from a filter. */
  public static boolean resembles(String word) {
    return word.length() > 1 && word.startsWith(SEPARATOR);
  }

  /** Empty unless the word is exactly what {@link #word} gives for some member. */
  public static Optional<GroupMember> parse(String word) {
    if (!resembles(word)) {
      return Optional.empty();
    }
    String[] parts = word.split(SEPARATOR, 5);
    if (parts.length < 5 || TopicFilter.problem(parts[4]).isPresent()) {
      return Optional.empty();
    }
    try {
      return Optional.of(
              new GroupMember(
                  new QueueGroup(Long.parseUnsignedLong(parts[1], 16)),
                  parts[4],
                  Endpoints.parse(parts[2]),
                  Endpoints.parse(parts[3])))
          .filter(member -> member.word().equals(word) && member.hasOneIpVersion());
    } catch (IllegalArgumentException malformed) {
      return Optional.empty();
    }
  }

  private boolean hasOneIpVersion() {
    return endpoint.getAddress().getClass() == source.getAddress().getClass();
  }

  /** The terms on which another node serves the member. */
  public Subscription behind(InetAddress node, int lease) {
    Framing framing = Channel.resembles(filter) ? Framing.CHANNEL : Framing.NAME;
    return new Subscription(
        Subscription.Kind.ADDRESS,
        null,
        false,
        source,
        lease,
        framing,
        SubscriberRole.PLAIN,
        group.key(framing),
        new CopyOptions(Selection.ALL, false, node, null));
  }
}
