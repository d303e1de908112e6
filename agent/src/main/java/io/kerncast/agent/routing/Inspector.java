package io.kerncast.agent.routing;

import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.network.NoHop;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.Member;
import io.kerncast.agent.subscriptions.Members;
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

/** A look into the routing table at one moment. It adds no topic, and marks none as used. */
public final class Inspector {
  private final RoutingTable routing;
  private final SubscriptionTable table;
  private final Hook nodePath;
  private final Set<String> xdpDevices;

  public Inspector(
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

  /** By name, with those that are only published to. */
  public Stream<RoutedTopic> from(String name, boolean inclusive) {
    return routing.all().tailMap(name, inclusive).values().stream();
  }

  public TopicState stateOf(RoutedTopic topic) {
    return TopicState.of(topic, table.standing(topic.name()));
  }

  /** Whether it has a subscriber here, or a peer wants it. */
  public static boolean isWanted(RoutedTopic topic) {
    return !topic.reach().counts.equals(Reach.Counts.NONE);
  }

  public Hook pathOf(RoutedTopic topic) {
    return stateOf(topic).pathOn(nodePath);
  }

  /** All who have asked for the name, with those whom its allowSubscribe bars. */
  public List<Member> claimants(String name, TopicRules rules) {
    return flatten(table.members(routing.keyOf(name, rules).filters(), _ -> true));
  }

  /** Those who have subscribed to exactly this filter. */
  public List<Member> subscribersOf(String filter) {
    return flatten(table.members(List.of(filter), _ -> true));
  }

  private static List<Member> flatten(Members members) {
    return Stream.concat(members.all().stream(), members.groups().stream().flatMap(List::stream))
        .toList();
  }

  /** The gravest of its legs' detours. Topics that share subscribers share the work. */
  public Optional<Detour> detourOf(RoutedTopic topic) {
    Reach reach = topic.reach();
    Optional<Detour> forAll = detourOfAll(topic);
    if (forAll.isPresent()) {
      return hasUnreachable(reach) ? Optional.of(Detour.UNREACHABLE) : forAll;
    }
    if (!reach.accounted) {
      reach.detour =
          legsOf(topic).stream()
              .flatMap(leg -> leg.detour().stream())
              .max(Comparator.naturalOrder());
      reach.accounted = true;
    }
    return reach.detour.or(() -> Optional.of(Detour.NODE).filter(_ -> nodePath != Hook.XDP));
  }

  private static boolean hasUnreachable(Reach reach) {
    return reach.ways != null && reach.ways.direct().unreachable() > 0;
  }

  /** What leaves the whole topic to the socket path, whoever subscribes. */
  private Optional<Detour> detourOfAll(RoutedTopic topic) {
    if (nodePath == Hook.SOCKET) {
      return Optional.of(Detour.NODE);
    }
    Reach reach = topic.reach();
    return reach.ways == null || reach.kernel == null || topic.isUnguarded()
        ? Optional.of(Detour.NO_ROOM)
        : Optional.empty();
  }

  /** One for each endpoint that may get the topic. */
  public List<Leg> legsOf(RoutedTopic topic) {
    Audience audience = routing.audience(topic, false);
    Optional<Detour> forAll = detourOfAll(topic);
    List<Leg> legs = new ArrayList<>();
    if (forAll.isEmpty()) {
      legs.addAll(Legs.of(routing.resolver(), topic.reach(), audience, xdpDevices));
    } else {
      audience.entries().stream()
          .flatMap(List::stream)
          .forEach(each -> legs.add(bySocket(each, forAll)));
    }
    Set<InetSocketAddress> reached =
        legs.stream().map(leg -> leg.member().endpoint()).collect(toSet());
    Members allowed =
        table.members(
            routing.keyOf(topic.name(), topic.rules()).filters(), topic.rules()::allowsSubscriber);
    Resolver resolver = routing.resolver();
    flatten(allowed).stream()
        .filter(member -> !reached.contains(member.endpoint()))
        .filter(member -> resolver.isUnreachable(topic.reach(), member))
        .forEach(
            dead -> legs.add(new Leg(dead, Optional.empty(), Optional.of(Detour.UNREACHABLE), "")));
    return legs;
  }

  private Leg bySocket(Recipient to, Optional<Detour> why) {
    Member member = new Member(to.target(), to.claim());
    NodeNetwork network = routing.resolver().network();
    return network.whyNoHop(to.source().getAddress(), to.target().getAddress()) == NoHop.NO_ROUTE
        ? new Leg(member, Optional.empty(), Optional.of(Detour.NO_ROUTE), "")
        : new Leg(member, Optional.of(Hook.SOCKET), why, "");
  }
}
