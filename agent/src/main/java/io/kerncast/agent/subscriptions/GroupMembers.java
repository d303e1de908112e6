package io.kerncast.agent.subscriptions;

import java.net.InetSocketAddress;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;

/** This node's members of queue groups. */
public final class GroupMembers {
  /** Each is one of the node's interests, which its peers must hold. */
  public static final int MAX = 16_384;

  private final Map<String, Map<InetSocketAddress, GroupMember>> byFilter = new HashMap<>();
  private final Map<GroupMember, Subscription> subscriptions = new HashMap<>();
  private long version;

  void requireCapacity() throws LimitReachedException {
    if (subscriptions.size() >= MAX) {
      throw new LimitReachedException("this node has " + MAX + " members of queue groups");
    }
  }

  void put(QueueGroup group, SubscriptionRequest request, Subscription subscription) {
    GroupMember member =
        new GroupMember(
            group,
            request.filter(),
            request.client(),
            Objects.requireNonNullElse(request.service(), request.via()));
    if (!subscription.equals(subscriptions.get(member))) {
      remove(member.filter(), member.endpoint());
      byFilter
          .computeIfAbsent(member.filter(), _ -> new HashMap<>())
          .put(member.endpoint(), member);
      subscriptions.put(member, subscription);
      version++;
    }
  }

  void remove(String filter, InetSocketAddress endpoint) {
    Map<InetSocketAddress, GroupMember> members = byFilter.get(filter);
    if (members != null && subscriptions.remove(members.remove(endpoint)) != null) {
      version++;
      if (members.isEmpty()) {
        byFilter.remove(filter);
      }
    }
  }

  public Collection<GroupMember> of(String filter) {
    return byFilter.getOrDefault(filter, Map.of()).values();
  }

  /** Each member's endpoint, with one of its subscriptions. */
  public Map<InetSocketAddress, Subscription> byEndpoint() {
    Map<InetSocketAddress, Subscription> endpoints = new HashMap<>();
    subscriptions.forEach((member, terms) -> endpoints.put(member.endpoint(), terms));
    return endpoints;
  }

  /** Grows with every change. */
  public long version() {
    return version;
  }
}
