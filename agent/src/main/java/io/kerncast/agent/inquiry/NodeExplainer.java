package io.kerncast.agent.inquiry;

import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.client.net.Cidr;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import io.kerncast.crds.Limits;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Answers EXPLAIN for the node as a whole. */
record NodeExplainer(NodeState node, Requester requester) {
  Stream<Fact> all(SubscriptionTable table) {
    Limits limits = node.spec().limits();
    List<Fact> facts = new ArrayList<>();
    facts.add(
        new Fact(
            "broker",
            "%s answers on UDP port %d; its earliest path is %s"
                .formatted(node.broker(), node.spec().port(), node.path())));
    facts.add(new Fact(Fact.SOURCE, Endpoints.format(requester.endpoint())));
    facts.addAll(requesterWarnings());
    if (requester.isLocal()) {
      facts.add(
          new Fact(
              "access",
              "clients may be in"
                  + requester.detailIfLocal(
                      () ->
                          requester.policy().sources().stream()
                              .map(Cidr::toString)
                              .sorted()
                              .toList())));
    }
    node.interfaces()
        .forEach(
            i ->
                facts.add(
                    new Fact("interface", i.name() + " uses " + i.hook() + ": " + i.reason())));
    facts.add(limitUsage(table.topics(), limits.topics(), "topics"));
    facts.add(limitUsage(table.subscriptions(), limits.subscriptions(), "subscriptions"));
    if (node.peers() > 0 && node.silentPeers().isEmpty()) {
      facts.add(new Fact("peers", "all " + node.peers() + " are heard"));
    }
    facts.addAll(silentPeers());
    node.warnings().forEach(warning -> facts.add(new Fact(Fact.WARNING, warning)));
    facts.addAll(refusals(_ -> true));
    return facts.stream();
  }

  private static Fact limitUsage(int used, int limit, String name) {
    String text = used + " of " + limit + " " + name;
    return used < limit
        ? new Fact("limits", text)
        : new Fact(
            Fact.PROBLEM, text + " are in use, so new ones are refused; raise limits." + name);
  }

  /**
   * Warns if the requester could not subscribe. A request over loopback gets no warning, because
   * loopback is used only in order to see addresses.
   */
  List<Fact> requesterWarnings() {
    return requester.policy().whyClientIsRefused(requester.endpoint()).stream()
        .filter(_ -> !requester.isLocal())
        .map(cause -> new Fact(Fact.WARNING, "this host cannot subscribe: it " + cause))
        .toList();
  }

  List<Fact> silentPeers() {
    if (node.silentPeers().isEmpty()) {
      return List.of();
    }
    return List.of(
        new Fact(
            Fact.PROBLEM,
            node.silentPeers().size()
                + " of "
                + node.peers()
                + " peers are silent, so messages may not cross; each must run, list this node as a peer, and reach its UDP port without NAT"
                + requester.detailIfLocal(
                    () -> node.silentPeers().stream().map(Endpoints::format).sorted().toList())));
  }

  /** A refusal's message may hold a subscriber's address. */
  List<Fact> refusals(Predicate<RefusedResource> which) {
    return node.refused().stream()
        .filter(which)
        .map(
            refused ->
                new Fact(
                    Fact.PROBLEM,
                    (requester.isLocal() ? refused.declared().label() : "a Topic or Subscriber")
                        + " is refused ("
                        + refused.reason().text()
                        + ")"
                        + requester.detailIfLocal(refused::message)))
        .distinct()
        .toList();
  }
}
