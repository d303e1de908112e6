package io.kerncast.agent.routing;

import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.crds.FilterReport;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.crds.NodeReport;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Separates the subscribers of wide filters from the topics that they match, for the node's report.
 * A subscriber of {@code #} then changes one entry, and not one for each Topic.
 */
public final class WideFilters {
  /** The topics as they would be without the wide filters, and those filters. */
  public record Split(List<TopicState> topics, List<FilterReport> filters) {}

  /**
   * Names an estimate. Each resolution of a set makes a new recipient list, and lists are compared
   * by identity, so an estimate is reused until its set is resolved again.
   */
  private record CacheKey(RecipientList resolution, SubscriberSet.Key subset) {}

  private final RoutingTable routing;
  private final SubscriptionTable table;
  private Map<CacheKey, SubsetEstimate> previous = Map.of();
  private Map<CacheKey, SubsetEstimate> current = new HashMap<>();
  private Set<String> xdpDevices = Set.of();

  public WideFilters(RoutingTable routing, SubscriptionTable table) {
    this.routing = routing;
    this.table = table;
  }

  /** The states must be those of the routing table as it is now. */
  public Split split(List<TopicState> topics, Hook nodePath, List<InterfaceReport> hooks) {
    previous = current;
    current = new HashMap<>();
    if (routing.wildcardsAfter("").isEmpty()) {
      return new Split(topics, List.of());
    }
    xdpDevices =
        hooks.stream()
            .filter(each -> each.hook() == Hook.XDP)
            .map(InterfaceReport::name)
            .collect(Collectors.toSet());
    Map<String, Matches> wide = findWide(topics);
    if (wide.isEmpty()) {
      return new Split(topics, List.of());
    }
    return new Split(
        topics.stream().map(topic -> without(wide.keySet(), topic)).toList(),
        wide.entrySet().stream()
            .filter(each -> table.subscribers(each.getKey()) > 0)
            .map(each -> reportOn(each.getKey(), each.getValue(), nodePath))
            .toList());
  }

  /** How many declared Topics a filter matches, and the worst served of their subscriber sets. */
  private record Matches(int topics, SubscriberSet sample) {
    Matches plus(Matches other) {
      return new Matches(
          topics + other.topics, other.sample.recipients().isEmpty() ? other.sample : sample);
    }
  }

  /** The widest filters that the report has room for. One that only peers have takes no room. */
  private Map<String, Matches> findWide(List<TopicState> topics) {
    Map<SubscriberSet, Integer> topicsBySet = new LinkedHashMap<>();
    topics.stream()
        .filter(TopicState::declared)
        .forEach(topic -> topicsBySet.merge(routed(topic).subscriberSet(), 1, Integer::sum));
    Map<String, Matches> byFilter = new HashMap<>();
    topicsBySet.forEach(
        (set, count) ->
            set.key()
                .filters()
                .forEach(filter -> byFilter.merge(filter, new Matches(count, set), Matches::plus)));
    byFilter.values().removeIf(matches -> matches.topics() <= FilterReport.WIDE_ABOVE);
    byFilter.entrySet().stream()
        .filter(each -> table.subscribers(each.getKey()) > 0)
        .sorted(
            Comparator.comparingInt((Map.Entry<String, Matches> each) -> -each.getValue().topics())
                .thenComparing(Map.Entry::getKey))
        .skip(NodeReport.MAX_FILTERS)
        .map(Map.Entry::getKey)
        .toList()
        .forEach(byFilter::remove);
    return byFilter;
  }

  private TopicState without(Set<String> wide, TopicState state) {
    RoutedTopic topic = routed(state);
    SubscriberSet set = topic.subscriberSet();
    SubscriberSet.Key key =
        set.isPlaceholder() ? routing.keyOf(topic.name(), topic.rules()) : set.key();
    List<String> narrow = key.filters().stream().filter(filter -> !wide.contains(filter)).toList();
    if (narrow.size() == key.filters().size()) {
      return state;
    }
    SubsetEstimate estimate = estimate(set, new SubscriberSet.Key(narrow, key.allowed()));
    SubscriberSet.Counts counts = estimate.counts();
    boolean byNameAlone = narrow.equals(List.of(state.name())) && !counts.grouped();
    return new TopicState(
        state.name(),
        counts.clients(),
        counts.pods(),
        counts.addresses(),
        counts.peers(),
        state.declared(),
        state.registered(),
        state.usedOverUdp(),
        !key.allowed().isEmpty() || (counts.addresses() > 0 && !byNameAlone),
        estimate.path().map(path -> topic.lacksPublisherList() ? Hook.SOCKET : path),
        state.publishersPath());
  }

  private FilterReport reportOn(String filter, Matches matches, Hook nodePath) {
    SubsetEstimate estimate =
        estimate(matches.sample(), new SubscriberSet.Key(List.of(filter), List.of()));
    SubscriberSet.Counts counts = estimate.counts();
    return new FilterReport(
        filter,
        counts.clients() + counts.pods(),
        counts.addresses(),
        estimate.path().filter(path -> path.compareTo(nodePath) > 0).orElse(nodePath));
  }

  private SubsetEstimate estimate(SubscriberSet set, SubscriberSet.Key subset) {
    SubscriberSet.Recipients recipients = set.recipients().orElse(null);
    if (recipients == null) {
      return overCapacity(subset);
    }
    return current.computeIfAbsent(
        new CacheKey(recipients.direct(), subset),
        key -> {
          SubsetEstimate known = previous.get(key);
          return known != null
              ? known
              : SubsetEstimate.of(set, subscribersOf(subset), routing.resolver(), xdpDevices);
        });
  }

  /**
   * A set without capacity takes the socket path. Only one filter's subscribers are merged, since
   * merging more is the work that the capacity bounds.
   */
  private SubsetEstimate overCapacity(SubscriberSet.Key subset) {
    List<String> filters = subset.filters();
    SubscriberSet.Counts counts =
        filters.size() == 1
            ? SubscriberSet.Counts.of(subscribersOf(subset))
            : new SubscriberSet.Counts(
                filters.stream().mapToInt(table::subscribers).sum(),
                0,
                0,
                filters.stream().mapToInt(table::peers).sum(),
                false);
    return new SubsetEstimate(counts, Optional.of(Hook.SOCKET));
  }

  private MergedSubscribers subscribersOf(SubscriberSet.Key key) {
    return table.mergedSubscribers(
        key.filters(), address -> TopicRules.allows(key.allowed(), address));
  }

  private RoutedTopic routed(TopicState state) {
    return routing.find(state.name()).orElseThrow();
  }
}
