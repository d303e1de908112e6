package io.kerncast.agent.subscriptions;

import io.kerncast.agent.subscriptions.DeclaredSubscriber.Target;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Channel;
import io.kerncast.crds.Format;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Puts Topic and Subscriber resources into the subscription table. A resource that is refused is
 * kept, and tried again when capacity has been freed.
 */
public final class DeclaredSubscriptions {

  /** Without an agent, nobody notices that a pod's address is reused, so its copies must stop. */
  private static final long POD_LEASE_NANOS = Duration.ofMinutes(10).toNanos();

  private record Applied(DeclaredResource declared, boolean held, List<Target> accepted) {}

  private final SubscriptionTable table;
  private final LeaseTable leases;
  private final int podLease;
  private final Map<Subscription, Subscription> internedSubscriptions = new HashMap<>();
  private final Map<String, Applied> applied = new LinkedHashMap<>();
  private final Map<String, RefusedResource> refusals = new LinkedHashMap<>();
  private Function<Target, Optional<String>> refusalCause = _ -> Optional.empty();
  private long triedAtCapacityVersion;

  public DeclaredSubscriptions(SubscriptionTable table, LeaseTable leases, long nowNanos) {
    this.table = table;
    this.leases = leases;
    podLease = leases.open(nowNanos + POD_LEASE_NANOS);
  }

  public void renewPodLease(long nowNanos) {
    leases.renew(podLease, nowNanos + POD_LEASE_NANOS);
  }

  /** A group is served by the node that gets the publish, wherever its endpoints run. */
  private Subscription subscriptionOf(DeclaredSubscriber declared, Target target) {
    Framing framing =
        declared.format() == Format.RAW
            ? Framing.RAW
            : Channel.resembles(declared.topic()) ? Framing.CHANNEL : Framing.NAME;
    boolean grouped = declared.isGroup();
    boolean local = target.onThisNode() && !declared.isServedByEveryNode();
    Subscription subscription =
        new Subscription(
            local ? Subscription.Kind.POD : Subscription.Kind.ADDRESS,
            null,
            false,
            null,
            local || grouped || (target.isPod() && declared.isServedByEveryNode())
                ? podLease
                : LeaseTable.NONE,
            framing,
            SubscriberRole.PLAIN,
            grouped ? declared.id() : null,
            declared.options().forTarget(target));
    return grouped || !subscription.options().equals(CopyOptions.PLAIN)
        ? subscription
        : internedSubscriptions.computeIfAbsent(subscription, same -> same);
  }

  /** Sets the check that says why an endpoint is refused, and applies it to all targets. */
  public void setTargetCheck(Function<Target, Optional<String>> refusalCause) {
    this.refusalCause = refusalCause;
    for (Applied entry : List.copyOf(applied.values())) {
      RefusedResource refused = refusals.get(entry.declared().id());
      if ((refused != null && refused.reason() == RefusalReason.ADDRESS_REFUSED)
          || entry.accepted().stream().anyMatch(t -> refusalCause.apply(t).isPresent())) {
        declare(entry.declared());
      }
    }
  }

  /**
   * Adds the resource, or replaces the one with its id. What both versions have never leaves the
   * table, so it keeps its place even if the table is over its limits.
   */
  public void declare(DeclaredResource declared) {
    Applied old = applied.get(declared.id());
    if (old != null && (!old.held() || !isSameHold(old.declared(), declared))) {
      release(old);
      old = null;
    }
    boolean held = false;
    List<Target> accepted = new ArrayList<>();
    RefusedResource refusal = null;
    try {
      if (old == null) {
        table.hold(declared.topic(), holderOf(declared), declared.namespace());
      }
      held = true;
      if (declared instanceof DeclaredSubscriber subscriber) {
        refusal = setTargets(subscriber, old, accepted);
      }
    } catch (LimitReachedException e) {
      refusal = new RefusedResource(declared, RefusalReason.LIMIT_REACHED, e.getMessage());
    }
    applied.put(declared.id(), new Applied(declared, held, List.copyOf(accepted)));
    if (refusal == null) {
      refusals.remove(declared.id());
    } else {
      refusals.put(declared.id(), refusal);
    }
  }

  private static boolean isSameHold(DeclaredResource old, DeclaredResource next) {
    return old.topic().equals(next.topic()) && holderOf(old) == holderOf(next);
  }

  /**
   * Puts the targets that are allowed and fit in place of the old ones. Returns why any other was
   * left out.
   */
  private @Nullable RefusedResource setTargets(
      DeclaredSubscriber subscriber, @Nullable Applied old, List<Target> accepted) {
    RefusedResource refusal = null;
    Map<InetSocketAddress, Target> toAdd = new LinkedHashMap<>();
    for (Target target : subscriber.targets()) {
      Optional<String> cause = refusalCause.apply(target);
      if (cause.isPresent()) {
        refusal =
            new RefusedResource(
                subscriber,
                RefusalReason.ADDRESS_REFUSED,
                Endpoints.format(target.endpoint()) + " " + cause.get());
      } else {
        toAdd.put(target.endpoint(), target);
      }
    }
    try {
      if (old != null && old.declared() instanceof DeclaredSubscriber before) {
        for (Target target : old.accepted()) {
          Target same = toAdd.remove(target.endpoint());
          if (same != null) {
            // No limit refuses an endpoint that the topic has already.
            add(subscriber, same);
            accepted.add(same);
          }
          remove(before, target);
        }
      }
      for (Target target : toAdd.values()) {
        add(subscriber, target);
        accepted.add(target);
      }
      return refusal;
    } catch (LimitReachedException e) {
      return new RefusedResource(subscriber, RefusalReason.LIMIT_REACHED, e.getMessage());
    }
  }

  private void add(DeclaredSubscriber subscriber, Target target) throws LimitReachedException {
    table.add(
        subscriber.topic(),
        target.endpoint(),
        subscriptionOf(subscriber, target),
        subscriber.namespace());
  }

  public void withdraw(String id) {
    release(applied.remove(id));
    refusals.remove(id);
  }

  /**
   * Tries the resources that a limit has refused again, oldest first, if capacity has been freed
   * since the last try.
   */
  public void retry() {
    if (table.capacityVersion() != triedAtCapacityVersion) {
      refusals().stream()
          .filter(refused -> refused.reason() == RefusalReason.LIMIT_REACHED)
          .map(RefusedResource::declared)
          .forEach(this::declare);
      triedAtCapacityVersion = table.capacityVersion();
    }
  }

  public Optional<DeclaredResource> get(String id) {
    return Optional.ofNullable(applied.get(id)).map(Applied::declared);
  }

  public Stream<DeclaredResource> all() {
    return applied.values().stream().map(Applied::declared);
  }

  public List<RefusedResource> refusals() {
    return List.copyOf(refusals.values());
  }

  private static SubscriptionTable.Holder holderOf(DeclaredResource declared) {
    return switch (declared) {
      case DeclaredTopic _ -> SubscriptionTable.Holder.TOPIC;
      case DeclaredSubscriber _ -> SubscriptionTable.Holder.SUBSCRIBER;
    };
  }

  private void release(@Nullable Applied entry) {
    if (entry != null && entry.held()) {
      DeclaredResource declared = entry.declared();
      if (declared instanceof DeclaredSubscriber subscriber) {
        entry.accepted().forEach(target -> remove(subscriber, target));
      }
      table.release(declared.topic(), holderOf(declared), declared.namespace());
    }
  }

  private void remove(DeclaredSubscriber subscriber, Target target) {
    table.remove(
        subscriber.topic(),
        target.endpoint(),
        subscriptionOf(subscriber, target),
        subscriber.namespace());
  }
}
