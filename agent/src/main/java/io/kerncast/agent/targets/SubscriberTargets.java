package io.kerncast.agent.targets;

import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.agent.catalog.MulticastTopic;
import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredSubscriber.Target;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.client.net.Endpoints;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gives Subscribers the targets that only the broker can know: a host name's addresses, a multicast
 * group's members, and a group's endpoints without those whose port is closed.
 */
public final class SubscriberTargets {
  private static final int TICKS_BETWEEN_PROBES = 5;

  private final SubscriptionTable table;
  private final HostNames hostNames;
  private final ClosedEndpoints closed = new ClosedEndpoints();

  /** As they were declared, by id. Plain Subscribers are left out. */
  private final Map<String, DeclaredSubscriber> followed = new LinkedHashMap<>();

  private final Map<String, RefusedResource> refusals = new LinkedHashMap<>();
  private CarriedGroups carried = CarriedGroups.NONE;
  private @Nullable Map<InetSocketAddress, Target> endpointsOfGroups;
  private boolean allStale;
  private long version;
  private long ticks;
  private Map<String, Long> publishesByTopic = Map.of();

  public SubscriberTargets(SubscriptionTable table, HostNames hostNames) {
    this.table = table;
    this.hostNames = hostNames;
  }

  public void setCarried(CarriedGroups next) {
    allStale |= !next.equals(carried);
    carried = next;
  }

  /** Returns the Subscriber with its present targets, and follows them from now on. */
  public DeclaredSubscriber resolve(DeclaredSubscriber subscriber) {
    forget(subscriber.id());
    if (MulticastTopic.isOne(subscriber.topic())) {
      return refuse(
          subscriber,
          RefusalReason.NAME_RESERVED,
          "the topic is a multicast group; subscribe to a Topic that has this group and a port");
    }
    if (subscriber.host() == null
        && !subscriber.isServedByEveryNode()
        && groupOf(subscriber).isEmpty()) {
      return subscriber;
    }
    followed.put(subscriber.id(), subscriber);
    version++;
    endpointsOfGroups = null;
    Optional<InetSocketAddress> group = groupOf(subscriber);
    if (group.isPresent()) {
      return toMembers(subscriber, group.get());
    }
    Set<Target> all = allTargets(subscriber);
    InetSocketAddress host = subscriber.host();
    if (host != null && all.isEmpty()) {
      String name = host.getHostString();
      return refuse(
          subscriber,
          RefusalReason.HOST_NOT_FOUND,
          (hostNames.hasFailed(name) ? "the node's resolver does not know " : "no answer yet for ")
              + name);
    }
    Set<Target> open = new HashSet<>(all);
    open.removeIf(target -> subscriber.isGroup() && closed.contains(target.endpoint()));
    return subscriber.withTargets(open.isEmpty() ? all : open);
  }

  public void forget(String id) {
    refusals.remove(id);
    if (followed.remove(id) != null) {
      version++;
      endpointsOfGroups = null;
    }
  }

  private DeclaredSubscriber refuse(
      DeclaredSubscriber subscriber, RefusalReason reason, String message) {
    refusals.put(subscriber.id(), new RefusedResource(subscriber, reason, message));
    return subscriber.withTargets(Set.of());
  }

  /** A name's first address gets every message, or all of its addresses share them. */
  private Set<Target> allTargets(DeclaredSubscriber subscriber) {
    InetSocketAddress host = subscriber.host();
    if (host == null) {
      return subscriber.targets();
    }
    return hostNames.addressesOf(host.getHostString()).stream()
        .limit(subscriber.isGroup() ? Long.MAX_VALUE : 1)
        .map(address -> new Target(new InetSocketAddress(address, host.getPort()), false, false))
        .collect(toSet());
  }

  private static Optional<InetSocketAddress> groupOf(DeclaredSubscriber subscriber) {
    return subscriber.targets().size() == 1
        ? subscriber.targets().stream()
            .map(Target::endpoint)
            .filter(endpoint -> endpoint.getAddress().isMulticastAddress())
            .findFirst()
        : Optional.empty();
  }

  private String topicOf(DeclaredSubscriber subscriber, InetSocketAddress group) {
    return carried.topicOf(subscriber.namespace(), group.getAddress()).name();
  }

  /** Each node serves its own members, as it does its own pods of any Subscriber. */
  private DeclaredSubscriber toMembers(DeclaredSubscriber subscriber, InetSocketAddress group) {
    if (!carried.contains(group.getAddress())) {
      return refuse(
          subscriber,
          RefusalReason.ADDRESS_REFUSED,
          Endpoints.format(group)
              + " is not a unicast address, and not among the broker's multicast.groups");
    }
    if (subscriber.isServedByEveryNode()) {
      return refuse(
          subscriber,
          RefusalReason.ADDRESS_REFUSED,
          "a multicast group as the address goes only with delivery All, source Broker and no senders");
    }
    Set<Target> targets = new HashSet<>();
    for (MergedSubscriber each :
        table.mergedSubscribers(List.of(topicOf(subscriber, group)), _ -> true).all()) {
      CopyOptions.Member member = each.subscription().options().member();
      InetAddress pod = each.endpoint().getAddress();
      if (member != null && pod.getClass() == group.getAddress().getClass()) {
        targets.add(
            new Target(new InetSocketAddress(pod, group.getPort()), true, true, null, member));
      }
    }
    return subscriber.withTargets(targets);
  }

  /**
   * The Subscribers that must be resolved again, now that these topics' subscribers have changed.
   */
  public List<DeclaredSubscriber> takeStale(Set<String> changedTopics) {
    boolean all = allStale;
    boolean names = hostNames.takeChanged();
    boolean ports = closed.takeChanged();
    allStale = false;
    if (!all && !names && !ports && (carried.isEmpty() || changedTopics.isEmpty())) {
      return List.of();
    }
    return followed.values().stream()
        .filter(
            each ->
                all
                    || (names && each.host() != null)
                    || (ports && each.isGroup())
                    || groupOf(each)
                        .filter(group -> changedTopics.contains(topicOf(each, group)))
                        .isPresent())
        .toList();
  }

  public boolean isClosed(InetSocketAddress endpoint) {
    return closed.contains(endpoint);
  }

  /** Has the endpoint skipped, if it is in a group. */
  public void onPortClosed(InetSocketAddress endpoint) {
    if (isInGroup(endpoint)) {
      closed.onPortClosed(endpoint);
    }
  }

  private boolean isInGroup(InetSocketAddress endpoint) {
    return inGroups(endpoint).isPresent();
  }

  /** The target that some group has at this endpoint. */
  public Optional<Target> inGroups(InetSocketAddress endpoint) {
    if (endpointsOfGroups == null) {
      endpointsOfGroups =
          targetsOf(DeclaredSubscriber::isGroup)
              .collect(
                  toMap(Target::endpoint, each -> each, (one, other) -> one.isPod() ? one : other));
    }
    return Optional.ofNullable(endpointsOfGroups.get(endpoint));
  }

  /** The targets of the Subscribers that keep their senders, closed ones too. */
  public Stream<Target> keepingSenders() {
    return targetsOf(each -> each.options().keepsSender());
  }

  private Stream<Target> targetsOf(Predicate<DeclaredSubscriber> which) {
    return followed.values().stream().filter(which).flatMap(each -> allTargets(each).stream());
  }

  /** Grows whenever {@link #keepingSenders} may have changed. */
  public long version() {
    return version;
  }

  /**
   * Call every second. {@code publishesOf} gives the count of a topic on this node, if it has one.
   */
  public void tick(
      Function<String, Optional<Long>> publishesOf, Consumer<InetSocketAddress> sendProbe) {
    closed.probe(this::isInGroup, sendProbe);
    if (++ticks % TICKS_BETWEEN_PROBES == 0) {
      probeUnseen(publishesOf, sendProbe);
    }
    hostNames.refresh(
        followed.values().stream()
            .flatMap(each -> Stream.ofNullable(each.host()))
            .map(InetSocketAddress::getHostString)
            .collect(toSet()));
  }

  /**
   * An endpoint answers a copy that keeps its sender to that sender. A hook sees this if the
   * endpoint is a pod. Any other is probed by the nodes that are sending to its group.
   */
  private void probeUnseen(
      Function<String, Optional<Long>> publishesOf, Consumer<InetSocketAddress> sendProbe) {
    Map<String, Long> before = publishesByTopic;
    publishesByTopic = new HashMap<>();
    Set<InetSocketAddress> unseen = new HashSet<>();
    for (DeclaredSubscriber each : followed.values()) {
      if (!each.isGroup() || !each.options().keepsSender()) {
        continue;
      }
      Optional<Long> publishes = publishesOf.apply(each.topic());
      publishes.ifPresent(count -> publishesByTopic.put(each.topic(), count));
      if (!publishes.equals(Optional.of(before.getOrDefault(each.topic(), 0L)))) {
        allTargets(each).stream()
            .filter(target -> !target.isPod() && target.node() == null)
            .forEach(target -> unseen.add(target.endpoint()));
      }
    }
    unseen.stream().filter(endpoint -> !closed.contains(endpoint)).forEach(sendProbe);
  }

  public Stream<RefusedResource> refusals() {
    return refusals.values().stream();
  }
}
