package io.kerncast.agent.subscriptions;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;

/**
 * The subscribers of a topic, merged over all subscriptions that match it.
 *
 * @param all the endpoints that get every message
 * @param groups those of which one endpoint gets each message. No group is empty, equals another,
 *     or has a copy that is in {@code all}.
 */
public record MergedSubscribers(List<MergedSubscriber> all, List<List<MergedSubscriber>> groups) {
  /** The subscriptions with the same key share one copy. */
  private record Copy(InetSocketAddress endpoint, CopyOptions options) {}

  static MergedSubscribers of(
      List<Map<InetSocketAddress, List<Subscription>>> subscriptionsByFilter,
      Predicate<InetAddress> allowed) {
    Map<Copy, Subscription> all = new LinkedHashMap<>();
    Map<String, Map<Copy, Subscription>> groups = new LinkedHashMap<>();
    for (Map<InetSocketAddress, List<Subscription>> byEndpoint : subscriptionsByFilter) {
      byEndpoint.forEach(
          (endpoint, subscriptions) -> {
            for (Subscription subscription : subscriptions) {
              // A peer applies allowSubscribe to its own subscribers.
              if (subscription.kind() == Subscription.Kind.PEER
                  || allowed.test(endpoint.getAddress())) {
                String group = subscription.group();
                (group == null ? all : groups.computeIfAbsent(group, _ -> new LinkedHashMap<>()))
                    .merge(
                        new Copy(endpoint, subscription.options()),
                        subscription,
                        Subscription::merge);
              }
            }
          });
    }
    if (groups.isEmpty()) {
      return new MergedSubscribers(listOf(all), List.of());
    }
    groups.values().forEach(group -> group.keySet().removeIf(all::containsKey));
    Set<Set<Copy>> seen = new HashSet<>(Set.of(Set.of()));
    return new MergedSubscribers(
        listOf(all),
        groups.values().stream()
            .filter(g -> seen.add(g.keySet()))
            .map(MergedSubscribers::listOf)
            .toList());
  }

  private static List<MergedSubscriber> listOf(Map<Copy, Subscription> subscriptions) {
    List<MergedSubscriber> mergedSubscribers = new ArrayList<>(subscriptions.size());
    subscriptions.forEach(
        (copy, subscription) ->
            mergedSubscribers.add(new MergedSubscriber(copy.endpoint(), subscription)));
    return mergedSubscribers;
  }

  /** The subscribers that get a relayed publish. The relaying node has served the others. */
  public MergedSubscribers local() {
    List<MergedSubscriber> local = new ArrayList<>(all);
    local.removeIf(subscriber -> !subscriber.subscription().isLocal());
    return new MergedSubscribers(local, List.of());
  }

  /** Those that a multicast group serves. A client or a Subscriber must not listen in on it. */
  public MergedSubscribers membersAndPeers() {
    return new MergedSubscribers(
        all.stream()
            .filter(
                each ->
                    each.subscription().kind() == Subscription.Kind.PEER
                        || (each.subscription().kind() == Subscription.Kind.CLIENT
                            && each.subscription().options().member() != null))
            .toList(),
        List.of());
  }

  public int size() {
    int size = all.size();
    for (List<MergedSubscriber> group : groups) {
      size += group.size();
    }
    return size;
  }

  /** Each endpoint counts once. */
  public int count(Subscription.Kind kind) {
    int count = 0;
    for (MergedSubscriber subscriber : all) {
      count += subscriber.subscription().kind() == kind ? 1 : 0;
    }
    if (groups.isEmpty()) {
      return count;
    }
    return count
        + (int)
            groups.stream()
                .flatMap(List::stream)
                .filter(subscriber -> subscriber.subscription().kind() == kind)
                .map(MergedSubscriber::endpoint)
                .distinct()
                .count();
  }
}
