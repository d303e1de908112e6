package io.kerncast.agent.routing;

import io.kerncast.agent.network.Hop;
import io.kerncast.agent.subscriptions.Member;
import io.kerncast.bpf.plane.Audiences.Way;
import io.kerncast.bpf.plane.Route;
import io.kerncast.crds.Hook;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/**
 * Accounts for the path of each of a reach's recipients. Routing keeps only its outcome, so that a
 * subscription costs no more for this; the causes are found again when someone asks.
 */
final class Legs {
  private final Resolver resolver;
  private final Reach reach;
  private final Set<String> xdpDevices;
  private final Set<Recipient> leftToAgent = new HashSet<>();
  private final List<Leg> legs = new ArrayList<>();
  private boolean wide;
  private boolean bothVersions;

  private Legs(Resolver resolver, Reach reach, Set<String> xdpDevices) {
    this.resolver = resolver;
    this.reach = reach;
    this.xdpDevices = xdpDevices;
  }

  static List<Leg> of(Resolver resolver, Reach reach, Audience audience, Set<String> xdpDevices) {
    return new Legs(resolver, reach, xdpDevices).account(audience);
  }

  private List<Leg> account(Audience audience) {
    List<Boolean> versions =
        audience.entries().stream().map(entry -> entry.getFirst().isV6()).distinct().toList();
    bothVersions = versions.size() > 1;
    for (boolean v6 : versions) {
      RoutePlan plan = resolver.plan(reach, audience, new Way(v6, false));
      wide |= !Route.fitsXdp(plan.kernel());
      plan.rest().stream()
          .filter(entry -> entry.getFirst().isV6() == v6)
          .forEach(leftToAgent::addAll);
    }
    audience.entries().forEach(this::add);
    Hook path = reach.path.orElse(Hook.XDP);
    if (path == Hook.XDP
        || (path == Hook.TC ? isHeldOffXdp() : bothVersions || !leftToAgent.isEmpty())) {
      return legs;
    }
    // The plan had an earlier hook than the kernel gave it.
    return legs.stream()
        .map(
            leg ->
                new Leg(leg.member(), Optional.of(path), Optional.of(Detour.NO_ROOM), leg.device()))
        .toList();
  }

  private boolean isHeldOffXdp() {
    return legs.stream().anyMatch(leg -> leg.detour().isPresent());
  }

  private void add(List<Recipient> entry) {
    List<Optional<Hop>> hops = entry.stream().map(each -> resolver.hop(reach, each)).toList();
    long devices =
        hops.stream().flatMap(Optional::stream).map(hop -> hop.device().index()).distinct().count();
    for (int i = 0; i < entry.size(); i++) {
      Recipient recipient = entry.get(i);
      boolean bySocket = leftToAgent.contains(recipient);
      String device = hops.get(i).map(hop -> hop.device().name()).orElse("");
      Optional<Detour> detour =
          bySocket
              ? Optional.of(toSocket(recipient, hops.get(i).isPresent(), entry.size() > 1))
              : toTc(device, devices > 1);
      Hook inKernel = reach.path.equals(Optional.of(Hook.XDP)) ? Hook.XDP : Hook.TC;
      legs.add(
          new Leg(
              new Member(recipient.target(), recipient.claim()),
              Optional.of(bySocket ? Hook.SOCKET : inKernel)
                  .filter(_ -> detour.filter(Detour::isDeadEnd).isEmpty()),
              detour,
              device));
    }
  }

  private Detour toSocket(Recipient recipient, boolean hasHop, boolean inGroup) {
    if (recipient.claim().translated()) {
      return Detour.NAT;
    }
    if (!hasHop) {
      return Detour.of(
          resolver
              .network()
              .whyNoHop(recipient.source().getAddress(), recipient.target().getAddress()));
    }
    return inGroup ? Detour.GROUP_MEMBER : Detour.NO_ROOM;
  }

  private Optional<Detour> toTc(String device, boolean groupIsSpread) {
    if (bothVersions) {
      return Optional.of(Detour.IP_VERSION);
    }
    if (wide) {
      return Optional.of(Detour.WIDE);
    }
    return xdpDevices.contains(device)
        ? Optional.of(Detour.GROUP).filter(_ -> groupIsSpread)
        : Optional.of(Detour.DEVICE);
  }
}
