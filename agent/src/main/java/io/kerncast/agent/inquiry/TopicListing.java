package io.kerncast.agent.inquiry;

import io.kerncast.agent.routing.FallbackReason;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingInspector;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.TrafficCounts;
import io.kerncast.client.wire.Reply.TopicList;
import io.kerncast.client.wire.Reply.TopicList.Row;
import io.kerncast.client.wire.Request;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Answers TOPICS with the node's topics and filters. */
record TopicListing(RoutingTable routing, SubscriptionTable table, RoutingInspector inspector) {
  private static final int SHORTEST_ROW_BYTES = 8;

  TopicList page(Request.Topics request, int maxBytes) {
    int moreThanFit = maxBytes / SHORTEST_ROW_BYTES + 2;
    // A name with publishes but no subscriber is worth listing, because it is often a
    // misspelling.
    Stream<Row> topics =
        inspector
            .from(request.after(), false)
            .filter(
                t -> request.withTraffic() || table.has(t.name()) || RoutingInspector.isWanted(t))
            .limit(moreThanFit)
            .map(this::rowOf);
    Stream<Row> filters =
        routing.wildcardsAfter(request.after()).stream().limit(moreThanFit).map(this::rowOfFilter);
    List<Row> rows =
        Stream.concat(topics, filters).sorted(Comparator.comparing(Row::topic)).toList();
    // Lazy, because reading a large topic's traffic takes work and most of these rows will not
    // fit.
    return TopicList.page(
        request.withTraffic() ? () -> rows.stream().map(this::withTraffic).iterator() : rows,
        maxBytes);
  }

  static TopicList namesOnly(Collection<String> names, int maxBytes) {
    return TopicList.page(
        () -> names.stream().map(name -> new Row(name, 0, Row.NONE, 0)).iterator(), maxBytes);
  }

  private Row rowOf(RoutedTopic topic) {
    TopicState state = inspector.stateOf(topic);
    return new Row(
        topic.name(), state.subscribers(), inspector.pathOf(topic).toString(), state.peers());
  }

  /** A filter's topics may each have another path. */
  private Row rowOfFilter(String filter) {
    return new Row(filter, table.subscribers(filter), Row.NONE, table.peers(filter));
  }

  private Row withTraffic(Row row) {
    Optional<Row.Traffic> traffic = inspector.find(row.topic()).map(this::trafficOf);
    return new Row(row.topic(), row.subscribers(), row.path(), row.peers(), traffic);
  }

  private Row.Traffic trafficOf(RoutedTopic topic) {
    TrafficCounts traffic = topic.traffic();
    return new Row.Traffic(
        traffic.publishes(),
        traffic.copies(),
        traffic.drops(),
        topic.socketPublishes(),
        inspector.fallbackReasonOf(topic).map(FallbackReason::word).orElse(Row.NONE));
  }
}
