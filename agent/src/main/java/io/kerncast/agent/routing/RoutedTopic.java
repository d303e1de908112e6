package io.kerncast.agent.routing;

import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.bpf.plane.Allowance;
import io.kerncast.bpf.plane.Network;
import io.kerncast.bpf.plane.TopicEntry;
import io.kerncast.bpf.plane.Topics;
import io.kerncast.bpf.plane.Traffic;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A topic with its rules and its subscribers, and its entry in the kernel. */
public final class RoutedTopic {
  private final String name;
  private final Tally tally = new Tally();
  private volatile TopicRules rules;
  private volatile Reach reach;
  private Topics.@Nullable Slot slot;
  private @Nullable Allowance allowance;
  private boolean used;

  /** What the programs counted in the entries that it had before. */
  private Traffic earlier = Traffic.NONE;

  RoutedTopic(String name, TopicRules rules, Reach reach) {
    this.name = name;
    this.rules = rules;
    this.reach = reach;
  }

  public String name() {
    return name;
  }

  public TopicRules rules() {
    return rules;
  }

  public Tally tally() {
    return tally;
  }

  /** Over all paths, since it came into the table. */
  public Traffic traffic() {
    return earlier.plus(tally.read()).plus(countedIn(slot));
  }

  private static Traffic countedIn(Topics.@Nullable Slot entry) {
    return entry == null ? Traffic.NONE : entry.traffic();
  }

  /** The publishes that came up to the agent whole. */
  public long socketPublishes() {
    return tally.read().publishes();
  }

  /** Empty if there was no room to keep its subscribers. Any thread may ask. */
  public Optional<Audience> audience(boolean relayed) {
    return Optional.ofNullable(reach.ways).map(ways -> ways.of(relayed));
  }

  Reach reach() {
    return reach;
  }

  /** Whether the rate limit lets one more message pass. The programs draw on the same one. */
  public boolean charge(long nowNanos) {
    if (allowance == null) {
      allowance = slot != null ? slot.allowance() : new Allowance(rules.rate());
    }
    return allowance.charge(nowNanos);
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

  /** Takes both in one step, so that no copy is made by one's old value and the other's new. */
  void update(TopicRules nextRules, Reach nextReach, @Nullable Topics kernel) {
    boolean sameRules = nextRules.equals(rules);
    rules = nextRules;
    reach = nextReach;
    if (slot != null && sameRules) {
      slot.point(reach.slot());
    } else if (kernel != null) {
      Topics.Slot old = slot;
      slot = kernel.put(entry(), reach.slot(), old).orElse(null);
      earlier = earlier.plus(countedIn(old));
      allowance = null;
    } else if (!sameRules) {
      allowance = null;
    }
  }

  private TopicEntry entry() {
    return new TopicEntry(
        name,
        rules.channel(),
        rules.port(),
        rules.publishers().stream().map(n -> new Network(n.network(), n.prefixLength())).toList(),
        rules.rate());
  }

  /** Whether the kernel has its entry, but no room for its list of publishers. */
  boolean isUnguarded() {
    return slot != null && !slot.isGuarded();
  }

  void removeFrom(@Nullable Topics kernel) {
    if (kernel != null && slot != null) {
      kernel.remove(slot);
    }
  }

  /** The plane that has its entry is going. */
  void abandon() {
    earlier = earlier.plus(countedIn(slot));
    slot = null;
    allowance = null;
  }
}
