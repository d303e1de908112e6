package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.bpf.datapath.Route;
import io.kerncast.bpf.datapath.SubscriberSetMap.RouteKey;
import io.kerncast.crds.Hook;
import java.util.Comparator;
import java.util.Optional;
import java.util.Set;

/**
 * What a subscriber set would be if it had only some of its subscribers. Nothing is written to the
 * BPF maps, so the path is the one that applies while they have room.
 *
 * @param path the slowest that a copy would take; empty if there would be no copies
 */
record SubsetEstimate(SubscriberSet.Counts counts, Optional<Hook> path) {
  static SubsetEstimate of(
      SubscriberSet set, MergedSubscribers subset, RouteResolver resolver, Set<String> xdpDevices) {
    RecipientList recipients = resolver.recipients(set.id(), set.key(), subset).direct();
    Optional<Hook> path =
        recipients.entries().stream()
            .map(entry -> entry.getFirst().isV6())
            .distinct()
            .map(
                v6 ->
                    set.slot() == null
                        ? Hook.SOCKET
                        : pathOf(set, recipients, v6, resolver, xdpDevices))
            .max(Comparator.naturalOrder());
    return new SubsetEstimate(SubscriberSet.Counts.of(subset), path);
  }

  private static Hook pathOf(
      SubscriberSet set,
      RecipientList recipients,
      boolean v6,
      RouteResolver resolver,
      Set<String> xdpDevices) {
    RoutePlan plan = resolver.plan(set.id(), recipients, new RouteKey(v6, false));
    if (!plan.rest().isEmpty()) {
      return Hook.SOCKET;
    }
    boolean onXdpDevices =
        recipients.entries().stream()
            .map(
                entry ->
                    entry.stream()
                        .flatMap(each -> resolver.nextHop(set.id(), each).stream())
                        .map(hop -> hop.device().name())
                        .distinct()
                        .toList())
            .allMatch(devices -> devices.size() == 1 && xdpDevices.contains(devices.getFirst()));
    return onXdpDevices && Route.fitsXdp(plan.kernel()) ? Hook.XDP : Hook.TC;
  }
}
