package io.kerncast.agent.routing;

import io.kerncast.agent.catalog.MulticastTopic;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.bpf.datapath.IpPrefix;
import io.kerncast.bpf.datapath.RateLimiter;
import io.kerncast.bpf.datapath.TopicEntry;
import io.kerncast.bpf.datapath.TopicMap;
import io.kerncast.bpf.datapath.TrafficCounts;
import io.kerncast.client.net.Cidr;
import io.kerncast.crds.Hook;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A topic with its rules and its subscribers, and its entry in the kernel. */
public final class RoutedTopic {
  private final String name;
  private final TopicCounters topicCounters = new TopicCounters();
  private volatile TopicRules rules;
  private volatile SubscriberSet set;
  private TopicMap.@Nullable Slot slot;
  private @Nullable RateLimiter rateLimiter;
  private @Nullable HookBypass bypass;
  private boolean used;

  /** What the programs counted in this topic's earlier map entries. */
  private TrafficCounts earlier = TrafficCounts.NONE;

  RoutedTopic(String name, TopicRules rules, SubscriberSet set) {
    this.name = name;
    this.rules = rules;
    this.set = set;
  }

  public String name() {
    return name;
  }

  public TopicRules rules() {
    return rules;
  }

  public TopicCounters topicCounters() {
    return topicCounters;
  }

  /** The traffic on all paths since the topic entered the routing table. */
  public TrafficCounts traffic() {
    return earlier.plus(topicCounters.read()).plus(countedIn(slot));
  }

  private static TrafficCounts countedIn(TopicMap.@Nullable Slot entry) {
    return entry == null ? TrafficCounts.NONE : entry.traffic();
  }

  /** Counts a publish that has reached the agent's socket. */
  public void onSocketPublish() {
    topicCounters.published();
    if (slot != null && !set.path().equals(Optional.of(Hook.SOCKET))) {
      bypass = bypass != null ? bypass : new HookBypass();
      bypass.onSocketPublish(kernelPublishes());
    }
  }

  /**
   * Whether most of its recent publishes have missed the programs, which could have served them.
   */
  boolean bypassesHooks() {
    return bypass != null && bypass.isBypassed(kernelPublishes());
  }

  private long kernelPublishes() {
    return earlier.plus(countedIn(slot)).publishes();
  }

  /** Forgets that pods have published. The status changes anyway when the name's subscribers do. */
  void onOwnSubscribersChanged() {
    if (slot != null) {
      slot.clearFromPod();
    }
  }

  /** The earliest hook that its recent publishers have reached. */
  Hook publishersPath() {
    if (bypassesHooks()) {
      return Hook.SOCKET;
    }
    return slot != null && slot.isFromPod() ? Hook.TC : Hook.XDP;
  }

  /** The number of publishes that took the socket path. */
  public long socketPublishes() {
    return topicCounters.read().publishes();
  }

  /** Empty if there was no capacity to keep its recipients. Any thread may ask. */
  public Optional<RecipientList> recipientList(boolean relayed) {
    return set.recipients().map(recipients -> recipients.of(relayed));
  }

  SubscriberSet subscriberSet() {
    return set;
  }

  /** Whether the rate limit lets one more message pass. The programs charge the same limit. */
  public boolean charge(long nowNanos) {
    return rateLimiter().charge(nowNanos);
  }

  public boolean isOverRate(long nowNanos) {
    return rateLimiter().isExhausted(nowNanos);
  }

  private RateLimiter rateLimiter() {
    if (rateLimiter == null) {
      rateLimiter = slot != null ? slot.rateLimiter() : new RateLimiter(rules.rate());
    }
    return rateLimiter;
  }

  void markUsed() {
    used = true;
  }

  /** Whether any path has seen a publish since the last call. */
  boolean takeUsed() {
    boolean inKernel = slot != null && slot.takeUsed();
    boolean result = used || inKernel;
    used = false;
    return result;
  }

  /** Switches rules and subscribers in one step, so that no publish sees one old and one new. */
  void update(TopicRules nextRules, SubscriberSet nextSet, @Nullable TopicMap kernel) {
    boolean sameRules = nextRules.equals(rules);
    rules = nextRules;
    set = nextSet;
    if (slot != null && sameRules) {
      slot.point(set.slot());

    } else if (kernel != null) {
      TopicMap.Slot old = slot;
      slot = kernel.put(entry(), set.slot(), old).orElse(null);
      earlier = earlier.plus(countedIn(old));
      rateLimiter = null;
    } else if (!sameRules) {
      rateLimiter = null;
    }
  }

  private TopicEntry entry() {
    return new TopicEntry(
        name,
        rules.channel(),
        rules.port(),
        prefixes(rules.publishers()),
        rules.rate(),
        prefixes(rules.upstreams()),
        rules.dscp(),
        rules.mirrors(),
        MulticastTopic.parse(name).map(MulticastTopic::scopedGroup).orElse(null));
  }

  private static List<IpPrefix> prefixes(List<Cidr> networks) {
    return networks.stream()
        .map(each -> new IpPrefix(each.network(), each.prefixLength()))
        .toList();
  }

  /** Whether the kernel has its entry, but no capacity for its lists of networks. */
  boolean lacksPublisherList() {
    return slot != null && !slot.isGuarded();
  }

  void removeFrom(@Nullable TopicMap kernel) {
    if (kernel != null && slot != null) {
      kernel.remove(slot);
    }
  }

  /** Saves the entry's counters and forgets it, because its data plane is being replaced. */
  void abandon() {
    earlier = earlier.plus(countedIn(slot));
    slot = null;
    rateLimiter = null;
  }
}
