package io.kerncast.agent.diagnosis;

import io.kerncast.agent.catalog.Catalog;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.routing.Inspector;
import io.kerncast.agent.routing.Leg;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.subscriptions.Claim;
import io.kerncast.agent.subscriptions.Member;
import io.kerncast.bpf.plane.Rate;
import io.kerncast.bpf.plane.Traffic;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import io.kerncast.client.wire.RequestException;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import io.kerncast.crds.Hook;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Answers one EXPLAIN for a name, a channel or a filter. */
final class TopicFacts {
  /** Of the names that nobody wants, so many are compared with the one asked for. */
  private static final int MAX_COMPARED = 4096;

  private static final int MAX_NAMED = 5;

  private final Inspector inspector;
  private final Catalog catalog;
  private final NodeState node;
  private final NodeFacts ofNode;
  private final Asker asker;
  private final List<Fact> facts = new ArrayList<>();

  TopicFacts(Inspector inspector, Catalog catalog, NodeFacts ofNode) {
    this.inspector = inspector;
    this.catalog = catalog;
    this.node = ofNode.node();
    this.ofNode = ofNode;
    this.asker = ofNode.asker();
  }

  Stream<Fact> of(String label) {
    Stream<Fact> subscribers = Stream.empty();
    try {
      subscribers =
          TopicFilter.hasWildcard(label) ? ofFilter(label) : ofName(catalog.require(label));
    } catch (RequestException e) {
      add(Fact.PROBLEM, e.reply().cause() + "; correct it, or add the Topic");
    }
    String name = catalog.nameOf(label).orElse(label);
    facts.addAll(ofNode.refusals(refused -> concerns(refused.declared().topic(), label, name)));
    // Its condition says Ready all the same, since there is nothing more to program.
    node.subscribersWithoutTargets()
        .get()
        .filter(subscriber -> concerns(subscriber.topic(), label, name))
        .limit(MAX_NAMED)
        .forEach(
            subscriber ->
                add(
                    "note",
                    (asker.isTheNode() ? subscriber.label() : "a Subscriber")
                        + " has no ready endpoint on this node; if its pods run here, check its selector and their readiness"));
    facts.addAll(ofNode.silentPeers());
    facts.addAll(ofNode.standingOfAsker());
    if (!asker.isTheNode()) {
      add("note", "ask on the node, at 127.0.0.1, for addresses and for drops by reason");
    }
    return Stream.concat(facts.stream(), asker.isTheNode() ? subscribers : Stream.empty());
  }

  private boolean concerns(String declared, String label, String name) {
    return declared.equals(label)
        || (Channel.resembles(declared)
            ? catalog.nameOf(declared).filter(name::equals).isPresent()
            : TopicFilter.matches(declared, name));
  }

  private Stream<Fact> ofFilter(String filter) {
    List<Member> members = inspector.subscribersOf(filter);
    add("filter", filter);
    count(members);
    String prefix = TopicFilter.commonPrefix(filter);
    List<String> matched =
        inspector
            .from(prefix, true)
            .map(RoutedTopic::name)
            .takeWhile(name -> name.startsWith(prefix))
            .filter(name -> TopicFilter.matches(filter, name))
            .limit(MAX_NAMED)
            .toList();
    if (matched.isEmpty()) {
      add(Fact.PROBLEM, "it matches no topic that this node knows");
      nameUnwanted(prefix);
    } else {
      add(
          "matches",
          "among others "
              + String.join(", ", matched)
              + "; explain one for its path, rules and counts");
    }
    return members.stream().map(member -> LegFacts.subscriber(member, ""));
  }

  private Stream<Fact> ofName(String name) {
    TopicRules rules = catalog.rulesOf(name);
    Optional<RoutedTopic> topic = inspector.find(name);
    List<Member> claimants = inspector.claimants(name, rules);
    List<Member> barred = claimants.stream().filter(member -> isBarred(member, rules)).toList();
    List<Leg> legs = topic.map(inspector::legsOf).orElse(List.of());
    add("topic", name);
    count(claimants.stream().filter(member -> !isBarred(member, rules)).toList());
    topic.ifPresent(known -> add("path", inspector.pathOf(known).toString()));
    facts.addAll(LegFacts.detours(legs, node));
    if (!barred.isEmpty()) {
      add(
          Fact.PROBLEM,
          "barred ("
              + barred.size()
              + "): it is outside the Topic's allowSubscribe, so it gets nothing");
    }
    describe(rules);
    traffic(name, topic);
    Stream<Fact> served =
        topic.isPresent()
            ? legs.stream().map(LegFacts::subscriber)
            : claimants.stream()
                .filter(m -> !isBarred(m, rules))
                .map(m -> LegFacts.subscriber(m, ""));
    return Stream.concat(
        barred.stream().map(member -> LegFacts.subscriber(member, "none barred")), served);
  }

  private static boolean isBarred(Member member, TopicRules rules) {
    return member.claim().kind() != Claim.Kind.PEER
        && !rules.allowsSubscriber(member.endpoint().getAddress());
  }

  private void count(List<Member> members) {
    long peers = members.stream().filter(m -> m.claim().kind() == Claim.Kind.PEER).count();
    add("subscribers", (members.size() - peers) + " here; " + peers + " other nodes want it");
    if (members.isEmpty()) {
      add(
          Fact.PROBLEM,
          "nobody subscribes; a subscription ends with its lease, and when a copy finds its port closed");
    }
  }

  private void describe(TopicRules rules) {
    InetAddress own = asker.endpoint().getAddress();
    if (rules.channel() != Channel.NONE) {
      add("rule", "it has the channel " + Channel.label(rules.channel()));
    }
    if (rules.port() != TopicRules.NO_PORT) {
      add("rule", "it has the raw port " + rules.port());
    }
    if (!rules.rate().equals(Rate.UNLIMITED)) {
      add(
          "rule",
          "rateLimit admits about "
              + Math.round(1e9 / (double) rules.rate().intervalNanos())
              + " publishes a second");
    }
    if (!rules.publishers().isEmpty()) {
      add("rule", "allowPublish admits only some networks" + asker.reveal(rules::publishers));
    }
    if (!rules.subscribers().isEmpty()) {
      add("rule", "allowSubscribe admits only some networks" + asker.reveal(rules::subscribers));
    }
    if (!asker.isTheNode() && !rules.allowsPublisher(own)) {
      add(
          Fact.WARNING,
          "this host cannot publish: " + Endpoints.format(own) + " is outside allowPublish");
    }
    if (!asker.isTheNode() && !rules.allowsSubscriber(own)) {
      add(
          Fact.WARNING,
          "this host cannot subscribe: " + Endpoints.format(own) + " is outside allowSubscribe");
    }
  }

  private void traffic(String name, Optional<RoutedTopic> topic) {
    Traffic traffic = topic.map(RoutedTopic::traffic).orElse(Traffic.NONE);
    add(Fact.COUNT, "publishes " + traffic.publishes());
    add(Fact.COUNT, "copies " + traffic.copies());
    add(Fact.COUNT, "drops " + traffic.drops());
    if (traffic.equals(Traffic.NONE)) {
      add(
          Fact.PROBLEM,
          "no publish to it has reached this node; check the publisher's name and broker");
      nameUnwanted(name);
    }
    // One is normal: the first, from which a name is learned.
    topic
        .filter(known -> known.socketPublishes() > 1 && inspector.pathOf(known) != Hook.SOCKET)
        .ifPresent(
            known ->
                add(
                    Fact.WHY,
                    "publisher: "
                        + known.socketPublishes()
                        + " publishes took the socket path, as one does that is over the MTU, sent on the node itself, batched by GSO with other topics,"
                        + " the first to a new name, or that arrives on a device without a hook"));
  }

  /** Those that begin most like the name come first. */
  private void nameUnwanted(String name) {
    List<String> unwanted =
        inspector
            .from("", true)
            .filter(topic -> !Inspector.isWanted(topic) && !topic.traffic().equals(Traffic.NONE))
            .map(RoutedTopic::name)
            .filter(other -> !other.startsWith(TopicName.INTERNAL))
            .limit(MAX_COMPARED)
            .sorted(Comparator.comparingInt(other -> -commonLength(name, other)))
            .limit(MAX_NAMED)
            .toList();
    if (!unwanted.isEmpty()) {
      add("note", "published here, and wanted by nobody: " + String.join(", ", unwanted));
    }
  }

  private static int commonLength(String one, String other) {
    int length = 0;
    while (one.regionMatches(true, length, other, length, 1)) {
      length++;
    }
    return length;
  }

  private void add(String kind, String text) {
    facts.add(new Fact(kind, text));
  }
}
