package io.kerncast.agent.socket;

import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.subscriptions.Claim;
import io.kerncast.agent.subscriptions.Members;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.client.wire.Reply.TopicList;
import io.kerncast.client.wire.Reply.TopicList.Row;
import io.kerncast.crds.Hook;
import java.util.Comparator;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Answers TOPICS with the node's topics and filters. */
public record TopicListing(RoutingTable routing, SubscriptionTable table, Supplier<Hook> nodePath) {
  /** A request has at most 1500 bytes, and a row at least 8. */
  private static final int MORE_THAN_A_PAGE = 200;

  /** A filter's topics may each have another. */
  private static final String NO_PATH = "-";

  TopicList page(String after, int maxBytes) {
    Hook path = nodePath.get();
    Stream<Row> topics =
        routing
            .topicsAfter(after, true)
            .limit(MORE_THAN_A_PAGE)
            .map(t -> new Row(t.name(), t.subscribers(), t.pathOn(path).toString(), t.peers()));
    Stream<Row> filters =
        routing.wildcardsAfter(after).stream().limit(MORE_THAN_A_PAGE).map(this::rowOfFilter);
    return TopicList.page(
        Stream.concat(topics, filters).sorted(Comparator.comparing(Row::topic)).toList(), maxBytes);
  }

  private Row rowOfFilter(String filter) {
    Members members = table.members(List.of(filter), _ -> true);
    int peers = members.count(Claim.Kind.PEER);
    return new Row(filter, members.size() - peers, NO_PATH, peers);
  }
}
