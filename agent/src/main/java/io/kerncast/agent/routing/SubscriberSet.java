package io.kerncast.agent.routing;

import io.kerncast.agent.catalog.MulticastTopic;
import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.SubscriberSetMap;
import io.kerncast.client.net.Cidr;
import io.kerncast.crds.Hook;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The subscribers shared by all topics that match the same subscriptions. A filter's subscribers
 * are thus resolved and stored once, however many topics the filter matches.
 *
 * <p>Only the broker's thread changes a set. Any thread may read its {@link #recipients}.
 */
final class SubscriberSet {
  /**
   * What decides who gets a topic.
   *
   * @param filters the name, channel and filters that match the topic and have subscribers
   * @param allowed the topic's allowSubscribe
   */
  record Key(List<String> filters, List<Cidr> allowed) {
    /** No filter but its own name matches a multicast group. */
    Optional<MulticastTopic> multicast() {
      return filters.size() == 1 ? MulticastTopic.parse(filters.getFirst()) : Optional.empty();
    }
  }

  /** Who gets a client's publish, and who gets one that a peer has relayed. */
  record Recipients(RecipientList direct, RecipientList relayed) {
    RecipientList of(boolean isRelayed) {
      return isRelayed ? relayed : direct;
    }
  }

  /** The number of endpoints of each kind. One of several kinds counts under the last of them. */
  record Counts(int clients, int pods, int addresses, int peers, boolean grouped) {
    static final Counts NONE = new Counts(0, 0, 0, 0, false);

    static Counts of(MergedSubscribers subscribers) {
      return new Counts(
          subscribers.count(Subscription.Kind.CLIENT),
          subscribers.count(Subscription.Kind.POD),
          subscribers.count(Subscription.Kind.ADDRESS),
          subscribers.count(Subscription.Kind.PEER),
          !subscribers.groups().isEmpty());
    }
  }

  /** The outcome of the latest resolution, which the next one replaces as a whole. */
  private record Resolution(Counts counts, int weight, Optional<Hook> path) {}

  private record Analysis(Optional<FallbackReason> fallbackReason) {}

  private static final int PLACEHOLDER_ID = 0;
  private static final Key NO_KEY = new Key(List.of(), List.of());

  private final int id;
  private final Key key;
  private volatile Optional<Recipients> recipients = Optional.empty();
  private Resolution resolution;
  private Optional<KernelRoutes> kernelRoutes = Optional.empty();
  private @Nullable Analysis cachedAnalysis;
  private int references;

  /** The id must be positive. */
  SubscriberSet(int id, Key key) {
    this(id, key, Counts.NONE);
  }

  private SubscriberSet(int id, Key key, Counts counts) {
    this.id = id;
    this.key = key;
    resolution = new Resolution(counts, 0, Optional.of(Hook.SOCKET));
  }

  /** Stands in when there is no capacity even for a set's key. Its counts are never updated. */
  static SubscriberSet placeholder(Counts estimate) {
    return new SubscriberSet(PLACEHOLDER_ID, NO_KEY, estimate);
  }

  boolean isPlaceholder() {
    return id == PLACEHOLDER_ID;
  }

  int id() {
    return id;
  }

  Key key() {
    return key;
  }

  /** Empty if there was no capacity to keep them. The counts are then an estimate. */
  Optional<Recipients> recipients() {
    return recipients;
  }

  Counts counts() {
    return resolution.counts();
  }

  /** How much of {@code limits.subscriptions} this set takes. */
  int weight() {
    return resolution.weight();
  }

  /** The slowest path that a copy takes; empty if there are no copies. */
  Optional<Hook> path() {
    return resolution.path();
  }

  /** The set's entry in the BPF maps, or null if it has none. */
  SubscriberSetMap.@Nullable Slot slot() {
    return kernelRoutes.map(KernelRoutes::slot).orElse(null);
  }

  /** Resolves the subscribers' next hops, and writes the routes. */
  void resolve(MergedSubscribers subscribers, int weight, RouteResolver resolver) {
    Recipients next = resolver.recipients(id, key, subscribers);
    recipients.ifPresent(old -> next.direct().continueRoundRobinOf(old.direct()));
    update(Optional.of(next), Counts.of(subscribers), weight, resolver);
  }

  /** Keeps only the key, for lack of capacity. Each publish is then resolved by itself. */
  void dropRecipients(Counts estimate, RouteResolver resolver) {
    update(Optional.empty(), estimate, key.filters().size(), resolver);
  }

  private void update(
      Optional<Recipients> next, Counts counts, int weight, RouteResolver resolver) {
    recipients = next;
    cachedAnalysis = null;
    resolution = new Resolution(counts, weight, resolver.install(id, next, kernelRoutes));
  }

  /** Runs the analysis only if it has not run since the set was last resolved. */
  Optional<FallbackReason> fallbackReason(Supplier<Optional<FallbackReason>> analysis) {
    if (cachedAnalysis == null) {
      cachedAnalysis = new Analysis(analysis.get());
    }
    return cachedAnalysis.fallbackReason();
  }

  /** Switches to an entry in another data plane. The old plane is left as it is. */
  void moveTo(Optional<KernelRoutes> next) {
    kernelRoutes.ifPresent(KernelRoutes::abandon);
    kernelRoutes = next;
  }

  void retain() {
    references++;
  }

  /** Returns true, and frees the entry in the BPF maps, if no topic uses the set any more. */
  boolean release() {
    if (--references > 0) {
      return false;
    }
    kernelRoutes.ifPresent(KernelRoutes::close);
    return true;
  }
}
