package io.kerncast.agent.socket;

import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.client.wire.Reply.TopicList;
import io.kerncast.client.wire.Reply.TopicList.Row;
import io.kerncast.crds.Hook;
import java.util.Comparator;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Answers TOPICS with the node's topics and filters. */
public record TopicListing(RoutingTable routing, SubscriptionTable table, Supplier<Hook> nodePath) {
  private static final int SHORTEST_ROW_BYTES = 8;

  /** A filter's topics may each have another. */
  private static final String NO_PATH = "-";

  TopicList page(String after, int maxBytes) {
    Hook path = nodePath.get();
    int moreThanFit = maxBytes / SHORTEST_ROW_BYTES + 2;
    Stream<Row> topics =
        routing
            .topicsAfter(after, true)
            .limit(moreThanFit)
            .map(t -> new Row(t.name(), t.subscribers(), t.pathOn(path).toString(), t.peers()));
    Stream<Row> filters =
        routing.wildcardsAfter(after).stream().limit(moreThanFit).map(this::rowOfFilter);
    return TopicList.page(
        Stream.concat(topics, filters).sorted(Comparator.comparing(Row::topic)).toList(), maxBytes);
  }

  private Row rowOfFilter(String filter) {
    return new Row(filter, table.subscribers(filter), NO_PATH, table.peers(filter));
  }
}
