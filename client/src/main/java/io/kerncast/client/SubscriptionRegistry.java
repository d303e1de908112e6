package io.kerncast.client;

import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.FilterTree;
import io.kerncast.client.wire.TopicFilter;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** A client's subscriptions, by filter. */
final class SubscriptionRegistry {
  /**
   * The subscriptions that match a topic, as of one version of the registry. The two times are
   * those of {@link io.kerncast.client.stream.StreamListener}.
   */
  record Match(
      long version,
      List<Subscription> subscriptions,
      List<Handler> handlers,
      long subscribedSince,
      long confirmedSince) {
    static final Match NONE =
        new Match(-1, List.of(), List.of(), ClientClock.NEVER, ClientClock.NEVER);
  }

  /** When a subscription that has been removed was in place. */
  private record Span(String filter, long createdNanos, long removedNanos) {}

  private static final int MAX_SPANS = 4096;

  /** The latest removals, newest first. */
  private final ArrayDeque<Span> removed = new ArrayDeque<>();

  private final Map<String, List<Subscription>> byFilter = new HashMap<>();
  private final FilterTree tree = new FilterTree();
  private boolean channels;
  private volatile long version;

  long version() {
    return version;
  }

  /** Returns the oldest subscription with the same filter, which may be this one. */
  synchronized Subscription add(Subscription subscription) {
    String filter = subscription.filter();
    if (!byFilter.isEmpty() && channels != Channel.resembles(filter)) {
      throw new IllegalArgumentException(
          "one client subscribes either to channels or to names and filters");
    }
    channels = Channel.resembles(filter);
    tree.add(filter);
    List<Subscription> same = byFilter.computeIfAbsent(filter, unused -> new ArrayList<>(1));
    same.add(subscription);
    changed();
    return same.get(0);
  }

  /** Returns whether it was the last with its filter. */
  synchronized boolean remove(Subscription subscription) {
    List<Subscription> same = byFilter.get(subscription.filter());
    if (same == null || !same.remove(subscription)) {
      return false;
    }
    subscription.removedNanos = ClientClock.now();
    removed.addFirst(
        new Span(subscription.filter(), subscription.createdNanos, subscription.removedNanos));
    if (removed.size() > MAX_SPANS) {
      removed.removeLast();
    }
    if (same.isEmpty()) {
      byFilter.remove(subscription.filter());
      tree.remove(subscription.filter());
    }
    changed();
    return same.isEmpty();
  }

  synchronized List<Subscription> withFilter(String filter) {
    return List.copyOf(byFilter.getOrDefault(filter, List.of()));
  }

  synchronized List<Subscription> all() {
    return byFilter.values().stream().flatMap(List::stream).toList();
  }

  synchronized void grant(Subscription subscription, long now) {
    subscription.grantedNanos = Math.min(subscription.grantedNanos, now);
    changed();
  }

  synchronized boolean isGranted(Subscription subscription) {
    return subscription.grantedNanos != ClientClock.NEVER;
  }

  private synchronized void changed() {
    version = version + 1;
  }

  /**
   * Finds the subscriptions that match the topic. If they have taken over from removed ones without
   * a break, they inherit the start times of the earlier match, so that pending repairs go on.
   */
  synchronized Match match(String topic, Match earlier) {
    Set<Handler> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    List<Subscription> matching = new ArrayList<>();
    List<Handler> handlers = new ArrayList<>();
    long subscribed = ClientClock.NEVER;
    long confirmed = ClientClock.NEVER;
    for (String filter : tree.matching(topic)) {
      for (Subscription subscription : withFilter(filter)) {
        matching.add(subscription);
        subscribed = Math.min(subscribed, subscription.createdNanos);
        confirmed = Math.min(confirmed, subscription.grantedNanos);
        if (seen.add(subscription.handler)) {
          handlers.add(subscription.handler);
        }
      }
    }
    if (!matching.isEmpty()
        && !earlier.subscriptions().isEmpty()
        && isContinuous(topic, earlier, subscribed)) {
      subscribed = Math.min(subscribed, earlier.subscribedSince());
      confirmed = Math.min(confirmed, earlier.confirmedSince());
    }
    return new Match(version, List.copyOf(matching), List.copyOf(handlers), subscribed, confirmed);
  }

  /** Whether the topic has had a subscription all the time from the earlier match until then. */
  private boolean isContinuous(String topic, Match earlier, long untilNanos) {
    long earlierEnd = 0;
    for (Subscription subscription : earlier.subscriptions()) {
      earlierEnd = Math.max(earlierEnd, subscription.removedNanos);
    }
    long since = untilNanos;
    // Subscriptions may have come and gone between the two matches.
    for (Span span : removed) {
      if (earlierEnd > since || span.removedNanos() <= since) {
        break;
      }
      if (TopicFilter.matches(span.filter(), topic)) {
        since = Math.min(since, span.createdNanos());
      }
    }
    return earlierEnd > since;
  }
}
