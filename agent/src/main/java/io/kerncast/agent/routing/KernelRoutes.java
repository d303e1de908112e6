package io.kerncast.agent.routing;

import io.kerncast.bpf.plane.Audiences;
import io.kerncast.bpf.plane.Audiences.Placement;
import io.kerncast.bpf.plane.Audiences.Way;
import io.kerncast.bpf.plane.Route;
import io.kerncast.crds.Hook;
import org.jspecify.annotations.Nullable;

/** One audience's routes in a data plane. It writes only those that differ from what is there. */
final class KernelRoutes {
  private record Written(RoutePlan plan, long receipt, Hook slowest, int xdpVersion) {}

  private final Audiences.Slot slot;
  private final Receipts receipts;
  private final @Nullable Written[] written = new Written[Way.ALL.size()];

  KernelRoutes(Audiences.Slot slot, Receipts receipts) {
    this.slot = slot;
    this.receipts = receipts;
  }

  Audiences.Slot slot() {
    return slot;
  }

  /**
   * Returns the slowest path that one of the plan's copies takes.
   *
   * @param xdpVersion changes with the devices that XDP may use, and so where an equal plan goes
   */
  Hook put(Way way, RoutePlan plan, int xdpVersion) {
    if (!plan.needsRoute()) {
      remove(way);
      return Hook.SOCKET;
    }
    Written old = written[way.index()];
    if (old != null && old.xdpVersion() == xdpVersion && old.plan().equals(plan)) {
      return old.slowest();
    }
    long receipt =
        plan.rest().isEmpty() ? Route.NO_RECEIPT : receipts.issue(new Audience(plan.rest(), 0));
    Placement placement = slot.put(way, new Route(plan.kernel(), plan.unreachable(), receipt));
    forget(way);
    if (placement == Placement.NO_ROOM) {
      receipts.retire(receipt);
      return Hook.SOCKET;
    }
    Hook earliest = placement == Placement.XDP ? Hook.XDP : Hook.TC;
    Hook slowest = plan.rest().isEmpty() ? earliest : Hook.SOCKET;
    written[way.index()] = new Written(plan, receipt, slowest, xdpVersion);
    return slowest;
  }

  void remove(Way way) {
    slot.remove(way);
    forget(way);
  }

  void close() {
    slot.close();
    abandon();
  }

  /** The plane is going; publishes that it has handed up may still be waiting. */
  void abandon() {
    Way.ALL.forEach(this::forget);
  }

  private void forget(Way way) {
    Written old = written[way.index()];
    written[way.index()] = null;
    if (old != null) {
      receipts.retire(old.receipt());
    }
  }
}
