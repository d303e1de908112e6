package io.kerncast.agent.inquiry;

import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.catalog.UnknownTopicException;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingInspector;
import io.kerncast.agent.routing.SubscriberPath;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.Rate;
import io.kerncast.bpf.datapath.TrafficCounts;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.Reply.Explanation.Fact;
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
final class TopicExplainer {
  /** The most names without subscribers that are compared with the requested name. */
  private static final int MAX_COMPARED = 4096;

  private static final int MAX_NAMED = 5;

  private final RoutingInspector inspector;
  private final TopicCatalog catalog;
  private final NodeState node;
  private final NodeExplainer nodeExplainer;
  private final Requester requester;
  private final List<Fact> facts = new ArrayList<>();

  TopicExplainer(RoutingInspector inspector, TopicCatalog catalog, NodeExplainer nodeExplainer) {
    this.inspector = inspector;
    this.catalog = catalog;
    this.node = nodeExplainer.node();
    this.nodeExplainer = nodeExplainer;
    this.requester = nodeExplainer.requester();
  }

  Stream<Fact> of(String label) {
    Stream<Fact> subscribers = Stream.empty();
    try {
      subscribers =
          TopicFilter.hasWildcard(label)
              ? explainFilter(label)
              : explainName(catalog.require(label));
    } catch (UnknownTopicException e) {
      add(Fact.PROBLEM, e.getMessage() + "; correct it, or add the Topic");
    }
    String name = catalog.nameOf(label).orElse(label);
    facts.addAll(
        nodeExplainer.refusals(refused -> concerns(refused.declared().topic(), label, name)));
    // Such a Subscriber's condition is still Ready, because there is nothing to program.
    node.subscribersWithoutTargets()
        .get()
        .filter(subscriber -> concerns(subscriber.topic(), label, name))
        .limit(MAX_NAMED)
        .forEach(
            subscriber ->
                add(
                    "note",
                    (requester.isLocal() ? subscriber.label() : "a Subscriber")
                        + " has no ready endpoint on this node; if its pods run here, check its selector and their readiness"));
    facts.addAll(nodeExplainer.silentPeers());
    facts.addAll(nodeExplainer.requesterWarnings());
    if (!requester.isLocal()) {
      add("note", "ask on the node, at 127.0.0.1, for addresses and for drops by reason");
    }
    return Stream.concat(facts.stream(), requester.isLocal() ? subscribers : Stream.empty());
  }

  private boolean concerns(String declared, String label, String name) {
    return declared.equals(label)
        || (Channel.resembles(declared)
            ? catalog.nameOf(declared).filter(name::equals).isPresent()
            : TopicFilter.matches(declared, name));
  }

  private Stream<Fact> explainFilter(String filter) {
    List<MergedSubscriber> merged = inspector.subscribersOf(filter);
    add("filter", filter);
    addSubscriberCount(merged);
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
      suggestUnwantedNames(prefix);
    } else {
      add(
          "matches",
          "among others "
              + String.join(", ", matched)
              + "; explain one for its path, rules and counts");
    }
    return merged.stream().map(subscriber -> SubscriberExplainer.subscriber(subscriber, ""));
  }

  private Stream<Fact> explainName(String name) {
    TopicRules rules = catalog.rulesOf(name);
    Optional<RoutedTopic> topic = inspector.find(name);
    List<MergedSubscriber> matching = inspector.subscribersIgnoringAccess(name, rules);
    List<MergedSubscriber> barred =
        matching.stream().filter(subscriber -> isBarred(subscriber, rules)).toList();
    List<SubscriberPath> paths = topic.map(inspector::pathsOf).orElse(List.of());
    add("topic", name);
    addSubscriberCount(
        matching.stream().filter(subscriber -> !isBarred(subscriber, rules)).toList());
    topic.ifPresent(known -> add("path", inspector.pathOf(known).toString()));
    facts.addAll(SubscriberExplainer.fallbackReasons(paths, node));
    if (!barred.isEmpty()) {
      add(
          Fact.PROBLEM,
          "barred ("
              + barred.size()
              + "): it is outside the Topic's allowSubscribe, so it gets nothing");
    }
    addRules(rules);
    traffic(name, topic);
    Stream<Fact> served =
        topic.isPresent()
            ? paths.stream().map(SubscriberExplainer::subscriber)
            : matching.stream()
                .filter(m -> !isBarred(m, rules))
                .map(m -> SubscriberExplainer.subscriber(m, ""));
    return Stream.concat(
        barred.stream()
            .map(subscriber -> SubscriberExplainer.subscriber(subscriber, "none barred")),
        served);
  }

  private static boolean isBarred(MergedSubscriber subscriber, TopicRules rules) {
    return subscriber.subscription().kind() != Subscription.Kind.PEER
        && !rules.allowsSubscriber(subscriber.endpoint().getAddress());
  }

  private void addSubscriberCount(List<MergedSubscriber> merged) {
    long peers =
        merged.stream().filter(m -> m.subscription().kind() == Subscription.Kind.PEER).count();
    add("subscribers", (merged.size() - peers) + " here; " + peers + " other nodes want it");
    if (merged.isEmpty()) {
      add(
          Fact.PROBLEM,
          "nobody subscribes; a subscription ends with its lease, and when a copy finds its port closed");
    }
  }

  private void addRules(TopicRules rules) {
    InetAddress own = requester.endpoint().getAddress();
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
      add(
          "rule",
          "allowPublish admits only some networks" + requester.detailIfLocal(rules::publishers));
    }
    if (!rules.subscribers().isEmpty()) {
      add(
          "rule",
          "allowSubscribe admits only some networks" + requester.detailIfLocal(rules::subscribers));
    }
    if (!requester.isLocal() && !rules.allowsPublisher(own)) {
      add(
          Fact.WARNING,
          "this host cannot publish: " + Endpoints.format(own) + " is outside allowPublish");
    }
    if (!requester.isLocal() && !rules.allowsSubscriber(own)) {
      add(
          Fact.WARNING,
          "this host cannot subscribe: " + Endpoints.format(own) + " is outside allowSubscribe");
    }
  }

  private void traffic(String name, Optional<RoutedTopic> topic) {
    TrafficCounts traffic = topic.map(RoutedTopic::traffic).orElse(TrafficCounts.NONE);
    add(Fact.COUNT, "publishes " + traffic.publishes());
    add(Fact.COUNT, "copies " + traffic.copies());
    add(Fact.COUNT, "drops " + traffic.drops());
    if (traffic.equals(TrafficCounts.NONE)) {
      add(
          Fact.PROBLEM,
          "no publish to it has reached this node; check the publisher's name and broker");
      suggestUnwantedNames(name);
    }
    // One is normal: the first, from which a name is learned.
    topic
        .filter(
            known ->
                known.socketPublishes() > 1
                    && (inspector.pathOf(known) != Hook.SOCKET
                        || inspector.stateOf(known).bypassesHooks()))
        .ifPresent(
            known ->
                add(
                    Fact.WHY,
                    "publisher: "
                        + known.socketPublishes()
                        + " publishes took the socket path, as one does that is over the MTU, sent on the node itself, batched by GSO with other topics,"
                        + " the first to a new name, or that arrives on a device without a hook"));
  }

  /**
   * Suggests names that are published to but have no subscriber, the longest common prefix first.
   */
  private void suggestUnwantedNames(String name) {
    List<String> unwanted =
        inspector
            .from("", true)
            .filter(
                topic ->
                    !RoutingInspector.isWanted(topic)
                        && !topic.traffic().equals(TrafficCounts.NONE))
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
