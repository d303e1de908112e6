package io.kerncast.agent.inquiry;

import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.routing.RoutingInspector;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Reply.Explanation;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Answers the TOPICS and EXPLAIN requests. */
public final class InquiryHandler {
  /**
   * The page size for requests over loopback, which has a large MTU and cannot be used to amplify
   * traffic.
   */
  private static final int LOOPBACK_PAGE_BYTES = 60_000;

  private final RoutingTable routing;
  private final SubscriptionTable table;
  private final TopicCatalog catalog;
  private final Supplier<NodeState> state;
  private final Supplier<Map<AgentCounter, Long>> counts;
  private final TimeBudget budget = new TimeBudget(System.nanoTime());

  /**
   * Reading {@code counts} may block on the kernel, so it is done only for requests from the node
   * itself.
   */
  public InquiryHandler(
      RoutingTable routing,
      SubscriptionTable table,
      TopicCatalog catalog,
      Supplier<NodeState> state,
      Supplier<Map<AgentCounter, Long>> counts) {
    this.routing = routing;
    this.table = table;
    this.catalog = catalog;
    this.state = state;
    this.counts = counts;
  }

  public Reply answer(Request.Inquiry inquiry, Requester requester, int requestBytes)
      throws RequestException {
    if (requester.isLocal()
        || (inquiry instanceof Request.Topics topics && !topics.withTraffic())) {
      return buildReply(inquiry, requester, requestBytes);
    }
    long start = System.nanoTime();
    if (!budget.hasTime(start)) {
      throw new RequestException(
          ErrorCode.LIMIT, "too many inquiries; ask again later, or on the node");
    }
    Reply reply = buildReply(inquiry, requester, requestBytes);
    budget.spend(System.nanoTime() - start);
    return reply;
  }

  private Reply buildReply(Request.Inquiry inquiry, Requester requester, int requestBytes) {
    return switch (inquiry) {
      case Request.Topics topics when topics.onlyRestricted() ->
          TopicListing.namesOnly(catalog.restricted().tailSet(topics.after(), false), requestBytes);
      case Request.Topics topics ->
          new TopicListing(routing, table, inspector(state.get())).page(topics, requestBytes);
      case Request.Explain request ->
          explain(request, requester, requester.isLocal() ? LOOPBACK_PAGE_BYTES : requestBytes);
    };
  }

  private Reply explain(Request.Explain request, Requester requester, int maxBytes) {
    NodeState node = state.get();
    NodeExplainer nodeExplainer = new NodeExplainer(node, requester);
    Stream<Fact> facts =
        request.topic().isEmpty()
            ? nodeExplainer.all(table)
            : new TopicExplainer(inspector(node), catalog, nodeExplainer).of(request.topic());
    // Drops come last, so that a new kind of drop between two pages shifts no other line.
    Stream<Fact> drops = requester.isLocal() ? DropAdvice.facts(counts.get()) : Stream.empty();
    return Explanation.page(
        request.skip(), Stream.concat(facts, drops).skip(request.skip()).iterator(), maxBytes);
  }

  private RoutingInspector inspector(NodeState node) {
    return new RoutingInspector(routing, table, node.path(), node.interfaces());
  }
}
