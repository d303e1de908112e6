package io.kerncast.agent.routing;

import io.kerncast.bpf.plane.DataPlane;
import io.kerncast.bpf.plane.Route;
import io.kerncast.bpf.plane.RouteKey;
import io.kerncast.crds.Hook;
import java.util.HashMap;
import java.util.Map;

/** The routes in one data plane. It writes only those that differ from what is there. */
final class KernelRoutes {
  private record Written(RoutePlan plan, long receipt, Hook slowest, int xdpVersion) {}

  private final DataPlane plane;
  private final Receipts receipts;
  private final Map<RouteKey, Written> written = new HashMap<>();
  private int xdpVersion;

  KernelRoutes(DataPlane plane, Receipts receipts) {
    this.plane = plane;
    this.receipts = receipts;
  }

  /** Returns the slowest path that one of the plan's copies takes. */
  Hook put(RouteKey key, RoutePlan plan) {
    if (!plan.needsRoute()) {
      remove(key);
      return Hook.SOCKET;
    }
    Written old = written.get(key);
    if (old != null && old.xdpVersion() == xdpVersion && old.plan().equals(plan)) {
      return old.slowest();
    }
    long receipt =
        plan.rest().isEmpty() ? Route.NO_RECEIPT : receipts.issue(new Audience(plan.rest(), 0));
    DataPlane.Placement placement =
        plane.put(key, new Route(plan.kernel(), plan.unreachable(), plan.fitsXdp(), receipt));
    if (old != null) {
      receipts.retire(old.receipt());
    }
    if (placement == DataPlane.Placement.NO_ROOM) {
      written.remove(key);
      receipts.retire(receipt);
      return Hook.SOCKET;
    }
    Hook earliest = placement == DataPlane.Placement.XDP ? Hook.XDP : Hook.TC;
    Hook slowest = plan.rest().isEmpty() ? earliest : Hook.SOCKET;
    written.put(key, new Written(plan, receipt, slowest, xdpVersion));
    return slowest;
  }

  void remove(RouteKey key) {
    Written old = written.remove(key);
    if (old != null) {
      plane.remove(key);
      receipts.retire(old.receipt());
    }
  }

  /** The devices that XDP may use have changed, so an equal plan may now be placed differently. */
  void xdpDevicesChanged() {
    xdpVersion++;
  }

  /** The plane is going; publishes that it has handed up may still be waiting. */
  void abandon() {
    written.values().forEach(route -> receipts.retire(route.receipt()));
  }
}
