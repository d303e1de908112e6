package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.crds.Limits;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Bounds the resolved targets of each namespace. Subscribers multiply with the pods that they
 * select, and the agent holds the product in memory even if the broker refuses it.
 */
final class TargetBudget {
  private final Consumer<String> markStale;
  private final Map<String, Integer> usedByNamespace = new HashMap<>();
  private final GroupedMap<String> refusedByNamespace = new GroupedMap<>();
  private int limit = Limits.DEFAULTS.subscriptions();

  /** {@code markStale} receives the uid of each refused Subscriber that may fit now. */
  TargetBudget(Consumer<String> markStale) {
    this.markStale = markStale;
  }

  /** The budget is never below the default, because many targets may share one subscription. */
  void setLimits(Limits limits) {
    int next = Math.max(limits.subscriptions(), Limits.DEFAULTS.subscriptions());
    if (next > limit) {
      refusedByNamespace.values().forEach(markStale);
    }
    limit = next;
  }

  /**
   * Charges a resource in place of its old version. Returns it, or its refusal if it does not fit.
   */
  ResolvedResource replace(@Nullable ResolvedResource old, ResolvedResource next) {
    DeclaredResource declared = next.declared();
    String namespace = declared.namespace();
    int before = old == null ? 0 : old.targets().size();
    int growth = next.targets().size() - before;
    if (growth > 0
        && usedByNamespace.getOrDefault(namespace, 0) + growth > limit
        && declared instanceof DeclaredSubscriber subscriber) {
      refusedByNamespace.put(namespace, declared.id(), declared.id());
      Set<DeclaredSubscriber.Target> kept = new HashSet<>(old == null ? Set.of() : old.targets());
      kept.retainAll(next.targets());
      charge(namespace, kept.size() - before);
      return new ResolvedResource(subscriber.withTargets(kept), null)
          .withRefusal(
              RefusalReason.LIMIT_REACHED,
              "the Subscribers of namespace "
                  + namespace
                  + " have more than "
                  + limit
                  + " endpoints on a node");
    }
    refusedByNamespace.remove(namespace, declared.id());
    charge(namespace, growth);
    return next;
  }

  void release(ResolvedResource old) {
    refusedByNamespace.remove(old.declared().namespace(), old.declared().id());
    charge(old.declared().namespace(), -old.targets().size());
  }

  private void charge(String namespace, int targets) {
    if (targets != 0) {
      usedByNamespace.merge(
          namespace, targets, (used, more) -> used + more == 0 ? null : used + more);
    }
    if (targets < 0) {
      refusedByNamespace.get(namespace).forEach(markStale);
    }
  }
}
