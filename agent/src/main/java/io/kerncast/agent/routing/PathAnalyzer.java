package io.kerncast.agent.routing;

import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.bpf.datapath.Route;
import io.kerncast.bpf.datapath.SubscriberSetMap.RouteKey;
import io.kerncast.crds.Hook;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/**
 * Works out which path each recipient of a subscriber set takes, and why. Routing keeps only the
 * outcome, so the reasons are found again when someone asks.
 */
final class PathAnalyzer {
  private final RouteResolver resolver;
  private final SubscriberSet set;
  private final Set<String> xdpDevices;
  private final Set<Recipient> leftToAgent = new HashSet<>();
  private final List<SubscriberPath> paths = new ArrayList<>();
  private boolean wide;
  private boolean bothVersions;

  private PathAnalyzer(RouteResolver resolver, SubscriberSet set, Set<String> xdpDevices) {
    this.resolver = resolver;
    this.set = set;
    this.xdpDevices = xdpDevices;
  }

  static List<SubscriberPath> of(
      RouteResolver resolver,
      SubscriberSet set,
      RecipientList recipientList,
      Set<String> xdpDevices) {
    return new PathAnalyzer(resolver, set, xdpDevices).analyze(recipientList);
  }

  private List<SubscriberPath> analyze(RecipientList recipientList) {
    List<Boolean> versions =
        recipientList.entries().stream().map(entry -> entry.getFirst().isV6()).distinct().toList();
    bothVersions = versions.size() > 1;
    for (boolean v6 : versions) {
      RoutePlan plan = resolver.plan(set.id(), recipientList, new RouteKey(v6, false));
      wide |= !Route.fitsXdp(plan.kernel());
      plan.rest().stream()
          .filter(entry -> entry.getFirst().isV6() == v6)
          .forEach(leftToAgent::addAll);
    }
    recipientList.entries().forEach(this::add);
    Hook path = set.path().orElse(Hook.XDP);
    if (path == Hook.XDP
        || (path == Hook.TC ? anyFallsBack() : bothVersions || !leftToAgent.isEmpty())) {
      return paths;
    }
    // The plan allowed a faster hook, so the BPF maps must have lacked capacity.
    return paths.stream()
        .map(
            subscriberPath ->
                new SubscriberPath(
                    subscriberPath.subscriber(),
                    Optional.of(path),
                    Optional.of(FallbackReason.NO_ROOM),
                    subscriberPath.device()))
        .toList();
  }

  private boolean anyFallsBack() {
    return paths.stream().anyMatch(subscriberPath -> subscriberPath.fallbackReason().isPresent());
  }

  private void add(List<Recipient> entry) {
    List<Optional<NextHop>> hops =
        entry.stream().map(each -> resolver.nextHop(set.id(), each)).toList();
    long devices =
        hops.stream()
            .flatMap(Optional::stream)
            .map(nextHop -> nextHop.device().index())
            .distinct()
            .count();
    for (int i = 0; i < entry.size(); i++) {
      Recipient recipient = entry.get(i);
      boolean bySocket = leftToAgent.contains(recipient);
      String device = hops.get(i).map(nextHop -> nextHop.device().name()).orElse("");
      Optional<FallbackReason> fallbackReason =
          bySocket
              ? Optional.of(toSocket(recipient, hops.get(i).isPresent(), entry.size() > 1))
              : toTc(recipient, device, devices > 1);
      Hook inKernel = set.path().equals(Optional.of(Hook.XDP)) ? Hook.XDP : Hook.TC;
      paths.add(
          new SubscriberPath(
              new MergedSubscriber(recipient.target(), recipient.subscription()),
              Optional.of(bySocket ? Hook.SOCKET : inKernel)
                  .filter(_ -> fallbackReason.filter(FallbackReason::isUndeliverable).isEmpty()),
              fallbackReason,
              device));
    }
  }

  private FallbackReason toSocket(Recipient recipient, boolean hasHop, boolean inGroup) {
    if (recipient.subscription().needsNat()) {
      return FallbackReason.NAT;
    }
    if (!hasHop) {
      return FallbackReason.of(
          resolver
              .network()
              .whyNoNextHop(recipient.source().getAddress(), recipient.target().getAddress()));
    }
    return inGroup ? FallbackReason.GROUP_MEMBER : FallbackReason.MIXED_COPIES;
  }

  private Optional<FallbackReason> toTc(Recipient recipient, String device, boolean groupIsSpread) {
    if (!recipient.isPlain()) {
      return Optional.of(FallbackReason.PER_SENDER);
    }
    if (bothVersions) {
      return Optional.of(FallbackReason.IP_VERSION);
    }
    if (wide) {
      return Optional.of(FallbackReason.WIDE);
    }
    return xdpDevices.contains(device)
        ? Optional.of(FallbackReason.GROUP).filter(_ -> groupIsSpread)
        : Optional.of(FallbackReason.DEVICE);
  }
}
