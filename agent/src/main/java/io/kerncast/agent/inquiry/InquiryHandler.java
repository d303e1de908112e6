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

/** Answers TOPICS and EXPLAIN. */
public final class InquiryHandler {
  /** Loopback carries this whole, and a forger outside the node never sees the answer. */
  private static final int OWN_PAGE_BYTES = 60_000;

  private final RoutingTable routing;
  private final SubscriptionTable table;
  private final TopicCatalog catalog;
  private final Supplier<NodeState> state;
  private final Supplier<Map<AgentCounter, Long>> counters;
  private final TimeBudget budget = new TimeBudget(System.nanoTime());

  /** {@code counters} may wait for the kernel, so only the node itself can have them read. */
  public InquiryHandler(
      RoutingTable routing,
      SubscriptionTable table,
      TopicCatalog catalog,
      Supplier<NodeState> state,
      Supplier<Map<AgentCounter, Long>> counters) {
    this.routing = routing;
    this.table = table;
    this.catalog = catalog;
    this.state = state;
    this.counters = counters;
  }

  public Reply answer(Request.Inquiry inquiry, Requester requester, int askedBytes)
      throws RequestException {
    if (requester.isTheNode() || (inquiry instanceof Request.Topics topics && !topics.withTraffic())) {
      return workOut(inquiry, requester, askedBytes);
    }
    long start = System.nanoTime();
    if (!budget.hasTime(start)) {
      throw new RequestException(
          ErrorCode.LIMIT, "too many inquiries; ask again later, or on the node");
    }
    Reply reply = workOut(inquiry, requester, askedBytes);
    budget.spend(System.nanoTime() - start);
    return reply;
  }

  private Reply workOut(Request.Inquiry inquiry, Requester requester, int askedBytes) {
    return switch (inquiry) {
      case Request.Topics topics ->
          new TopicListing(routing, table, inspector(state.get())).page(topics, askedBytes);
      case Request.Explain request ->
          explain(request, requester, requester.isTheNode() ? OWN_PAGE_BYTES : askedBytes);
    };
  }

  private Reply explain(Request.Explain request, Requester requester, int maxBytes) {
    NodeState node = state.get();
    NodeFacts ofNode = new NodeFacts(node, requester);
    Stream<Fact> facts =
        request.topic().isEmpty()
            ? ofNode.all(table)
            : new TopicFacts(inspector(node), catalog, ofNode).of(request.topic());
    // Counters come last: one that appears between two pages then shifts no other line.
    Stream<Fact> drops = requester.isTheNode() ? DropAdvice.facts(counters.get()) : Stream.empty();
    return Explanation.page(
        request.skip(), Stream.concat(facts, drops).skip(request.skip()).iterator(), maxBytes);
  }

  private RoutingInspector inspector(NodeState node) {
    return new RoutingInspector(routing, table, node.path(), node.interfaces());
  }
}
