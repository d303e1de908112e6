package io.kerncast.agent.routing;

import io.kerncast.bpf.datapath.Route;
import io.kerncast.bpf.datapath.SubscriberSetMap;
import io.kerncast.bpf.datapath.SubscriberSetMap.Placement;
import io.kerncast.bpf.datapath.SubscriberSetMap.RouteKey;
import io.kerncast.crds.Hook;
import org.jspecify.annotations.Nullable;

/** Writes one subscriber set's routes into a data plane, and skips those that have not changed. */
final class KernelRoutes {
  private record Written(RoutePlan plan, long handoffToken, Hook slowest, int xdpVersion) {}

  private final SubscriberSetMap.Slot slot;
  private final HandoffTokens handoffTokens;
  private final @Nullable Written[] written = new Written[RouteKey.ALL.size()];

  KernelRoutes(SubscriberSetMap.Slot slot, HandoffTokens handoffTokens) {
    this.slot = slot;
    this.handoffTokens = handoffTokens;
  }

  SubscriberSetMap.Slot slot() {
    return slot;
  }

  /**
   * Returns the slowest path that one of the plan's copies takes.
   *
   * @param xdpVersion changes with the devices that XDP may use, since an equal plan may then need
   *     another hook
   */
  Hook put(RouteKey routeKey, RoutePlan plan, int xdpVersion) {
    if (!plan.needsRoute()) {
      remove(routeKey);
      return Hook.SOCKET;
    }
    Written old = written[routeKey.index()];
    if (old != null && old.xdpVersion() == xdpVersion && old.plan().equals(plan)) {
      return old.slowest();
    }
    long handoffToken =
        plan.rest().isEmpty()
            ? Route.NO_HANDOFF_TOKEN
            : handoffTokens.issue(new RecipientList(plan.rest(), 0));
    Placement placement =
        slot.put(
            routeKey,
            new Route(
                plan.kernel(), plan.unreachable(), handoffToken, plan.needsSender(), plan.rings()));
    forget(routeKey);
    if (placement == Placement.NO_ROOM) {
      handoffTokens.retire(handoffToken);
      return Hook.SOCKET;
    }
    Hook earliest = placement == Placement.XDP ? Hook.XDP : Hook.TC;
    Hook slowest = plan.rest().isEmpty() ? earliest : Hook.SOCKET;
    written[routeKey.index()] = new Written(plan, handoffToken, slowest, xdpVersion);
    return slowest;
  }

  void remove(RouteKey routeKey) {
    slot.remove(routeKey);
    forget(routeKey);
  }

  void close() {
    slot.close();
    abandon();
  }

  /**
   * Retires the handoff tokens of a plane that is being replaced. Its publishes may still be
   * queued.
   */
  void abandon() {
    RouteKey.ALL.forEach(this::forget);
  }

  private void forget(RouteKey routeKey) {
    Written old = written[routeKey.index()];
    written[routeKey.index()] = null;
    if (old != null) {
      handoffTokens.retire(old.handoffToken());
    }
  }
}
