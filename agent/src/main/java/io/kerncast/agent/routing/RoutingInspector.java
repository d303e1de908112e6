package io.kerncast.agent.routing;

import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.network.NextHopFailure;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** Reads the routing table for inquiries and metrics. It adds no topic, and marks none as used. */
public final class RoutingInspector {
  private final RoutingTable routing;
  private final SubscriptionTable table;
  private final Hook nodePath;
  private final Set<String> xdpDevices;

  public RoutingInspector(
      RoutingTable routing, SubscriptionTable table, Hook nodePath, List<InterfaceReport> hooks) {
    this.routing = routing;
    this.table = table;
    this.nodePath = nodePath;
    xdpDevices =
        hooks.stream()
            .filter(i -> i.hook() == Hook.XDP)
            .map(InterfaceReport::name)
            .collect(toSet());
  }

  public Optional<RoutedTopic> find(String name) {
    return routing.find(name);
  }

  /** The topics from this name on, sorted, including the learned ones. */
  public Stream<RoutedTopic> from(String name, boolean inclusive) {
    return routing.all().tailMap(name, inclusive).values().stream();
  }

  public TopicState stateOf(RoutedTopic topic) {
    return TopicState.of(topic, table.usage(topic.name()));
  }

  /** Whether it has a subscriber here, or a peer wants it. */
  public static boolean isWanted(RoutedTopic topic) {
    return !topic.subscriberSet().counts().equals(SubscriberSet.Counts.NONE);
  }

  public Hook pathOf(RoutedTopic topic) {
    return stateOf(topic).pathOn(nodePath);
  }

  /** The topic's subscribers, including those that its allowSubscribe refuses. */
  public List<MergedSubscriber> subscribersIgnoringAccess(String name, TopicRules rules) {
    return flatten(table.mergedSubscribers(routing.keyOf(name, rules).filters(), _ -> true));
  }

  /** Those who have subscribed to exactly this filter. */
  public List<MergedSubscriber> subscribersOf(String filter) {
    return flatten(table.mergedSubscribers(List.of(filter), _ -> true));
  }

  private static List<MergedSubscriber> flatten(MergedSubscribers mergedSubscribers) {
    return Stream.concat(
            mergedSubscribers.all().stream(),
            mergedSubscribers.groups().stream().flatMap(List::stream))
        .toList();
  }

  /** The most serious fallback reason of the topic's subscribers. */
  public Optional<FallbackReason> fallbackReasonOf(RoutedTopic topic) {
    SubscriberSet set = topic.subscriberSet();
    Optional<FallbackReason> forAll = fallbackReasonOfAll(topic);
    if (forAll.isPresent()) {
      return hasUnreachable(set) ? Optional.of(FallbackReason.UNREACHABLE) : forAll;
    }
    Optional<FallbackReason> ofSubscribers =
        set.fallbackReason(
            () ->
                pathsOf(topic).stream()
                    .flatMap(path -> path.fallbackReason().stream())
                    .max(Comparator.naturalOrder()));
    if (topic.bypassesHooks()) {
      return ofSubscribers
          .filter(FallbackReason::isUndeliverable)
          .or(() -> Optional.of(FallbackReason.PUBLISHER));
    }
    return ofSubscribers
        .or(() -> Optional.of(FallbackReason.NODE).filter(_ -> nodePath != Hook.XDP))
        .or(() -> Optional.of(FallbackReason.POD).filter(_ -> topic.publishersPath() == Hook.TC));
  }

  private static boolean hasUnreachable(SubscriberSet set) {
    return set.recipients().filter(each -> each.direct().unreachable() > 0).isPresent();
  }

  /** A reason that sends the whole topic down the socket path, whoever subscribes. */
  private Optional<FallbackReason> fallbackReasonOfAll(RoutedTopic topic) {
    if (nodePath == Hook.SOCKET) {
      return Optional.of(FallbackReason.NODE);
    }
    SubscriberSet set = topic.subscriberSet();
    return set.recipients().isEmpty() || set.slot() == null || topic.lacksPublisherList()
        ? Optional.of(FallbackReason.NO_ROOM)
        : Optional.empty();
  }

  /** The path of each endpoint that may get the topic. */
  public List<SubscriberPath> pathsOf(RoutedTopic topic) {
    RecipientList recipientList = routing.recipientList(topic, false);
    Optional<FallbackReason> forAll = fallbackReasonOfAll(topic);
    List<SubscriberPath> paths = new ArrayList<>();
    if (forAll.isEmpty()) {
      paths.addAll(
          PathAnalyzer.of(routing.resolver(), topic.subscriberSet(), recipientList, xdpDevices));
    } else {
      recipientList.entries().stream()
          .flatMap(List::stream)
          .forEach(each -> paths.add(bySocket(each, forAll)));
    }
    for (Recipient reader : recipientList.rings().readers()) {
      MergedSubscriber subscriber = new MergedSubscriber(reader.target(), reader.subscription());
      Hook path = forAll.isPresent() ? Hook.SOCKET : ringPathOf(topic);
      paths.add(new SubscriberPath(subscriber, Optional.of(path), forAll, "", true));
    }
    Set<InetSocketAddress> reached =
        paths.stream()
            .map(subscriberPath -> subscriberPath.subscriber().endpoint())
            .collect(toSet());
    MergedSubscribers allowed =
        table.mergedSubscribers(
            routing.keyOf(topic.name(), topic.rules()).filters(), topic.rules()::allowsSubscriber);
    RouteResolver resolver = routing.resolver();
    flatten(allowed).stream()
        .filter(subscriber -> !reached.contains(subscriber.endpoint()))
        .filter(subscriber -> resolver.isUnreachable(topic.subscriberSet(), subscriber))
        .forEach(
            dead ->
                paths.add(
                    new SubscriberPath(
                        dead, Optional.empty(), Optional.of(FallbackReason.UNREACHABLE), "")));
    return paths;
  }

  /** TC still writes the rings if it leaves another subscriber to the agent. */
  private Hook ringPathOf(RoutedTopic topic) {
    return pathOf(topic) == Hook.XDP ? Hook.XDP : Hook.TC;
  }

  private SubscriberPath bySocket(Recipient to, Optional<FallbackReason> why) {
    MergedSubscriber subscriber = new MergedSubscriber(to.target(), to.subscription());
    NextHopResolver network = routing.resolver().network();
    return network.whyNoNextHop(to.source().getAddress(), to.target().getAddress())
            == NextHopFailure.NO_ROUTE
        ? new SubscriberPath(subscriber, Optional.empty(), Optional.of(FallbackReason.NO_ROUTE), "")
        : new SubscriberPath(subscriber, Optional.of(Hook.SOCKET), why, "");
  }
}
