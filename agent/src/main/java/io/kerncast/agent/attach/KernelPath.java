package io.kerncast.agent.attach;

import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.network.Topology;
import io.kerncast.bpf.datapath.DataPlane;
import io.kerncast.bpf.datapath.IpPrefix;
import io.kerncast.bpf.datapath.KernelCounters;
import io.kerncast.bpf.datapath.Listener;
import io.kerncast.bpf.datapath.MulticastMaps;
import io.kerncast.bpf.datapath.OverflowMaps;
import io.kerncast.bpf.datapath.SharedRingMaps;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.client.net.Cidr;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.SystemException;
import java.net.InetAddress;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Loads the data plane and attaches it. A new data plane is loaded and filled while the old one,
 * which may be an earlier agent's, keeps serving. Then the new one replaces it on the hooks.
 */
public final class KernelPath implements AutoCloseable {
  private static final Logger LOG = Logger.getLogger(KernelPath.class);

  private final Pins pins;
  private final HookReconciler hooks;
  private final Optional<InetAddress> nodeAddress;
  private volatile @Nullable KernelCounters counters;
  private @Nullable OverflowMaps overflow;
  private @Nullable SharedRingMaps sharedRings;
  private @Nullable DataPlane plane;
  private Optional<String> failure = Optional.empty();
  private List<InterfaceReport> interfaces = List.of();
  private boolean triedToTraceXdp;
  private Optional<String> xdpTraceFailure = Optional.empty();

  public KernelPath(String broker, Pins pins, Optional<InetAddress> nodeAddress) {
    this.pins = pins;
    this.hooks = new HookReconciler(broker, pins);
    this.nodeAddress = nodeAddress;
  }

  /**
   * Loads a data plane, or returns empty if only the socket path is available. The attached
   * programs keep serving until {@link #activate}.
   */
  public Optional<DataPlane> load(DataPath wanted, DataPlane.Capacity capacity) {
    unload();
    failure = wanted == DataPath.SOCKET ? Optional.empty() : Privileges.missingCapabilities();
    if (wanted != DataPath.SOCKET && failure.isEmpty()) {
      try {
        KernelCounters shared = counters != null ? counters : new KernelCounters(pins);
        counters = shared;
        plane = new DataPlane(capacity, shared, openOverflow(), sharedRings());
      } catch (SystemException e) {
        failure = Optional.of(String.valueOf(e.getMessage()));
      }
    }
    // What an earlier agent has left in the queue is sent even if this one loads no programs.
    if (wanted == DataPath.SOCKET && OverflowMaps.arePinned(pins)) {
      openOverflow();
    }
    failure.ifPresent(cause -> LOG.warnf("Only the socket path is available: %s", cause));
    return Optional.ofNullable(plane);
  }

  /** Creates the maps on first use, which takes the privilege to load programs. */
  public SharedRingMaps sharedRings() {
    if (sharedRings == null) {
      sharedRings = new SharedRingMaps(pins);
    }
    return sharedRings;
  }

  private OverflowMaps openOverflow() {
    if (overflow == null) {
      overflow = new OverflowMaps(pins);
      try {
        overflow.tracePolls();
      } catch (SystemException e) {
        LOG.warnf(
            "Dense traffic will take the overflow queue sooner, since NAPI polls cannot be traced: %s",
            e.getMessage());
      }
    }
    return overflow;
  }

  /** Switches the hooks to the loaded data plane, which must already have its routes. */
  public void activate() {
    if (plane == null) {
      hooks.detachAll();
    } else {
      hooks.switchTo(plane);
    }
    pins.removeOtherLayouts();
  }

  public void setDeclaredOnly(boolean declaredOnly) {
    if (plane != null) {
      plane.setDeclaredOnly(declaredOnly);
    }
  }

  public void listen(AccessPolicy policy) {
    if (plane != null) {
      plane.listen(
          new Listener(
              policy.firstPort(),
              policy.portCount(),
              policy.ownAddresses(),
              policy.serviceAddresses(),
              // A packet that arrives on a device with a loopback source is spoofed.
              prefixes(
                  policy.sources().stream()
                      .filter(source -> !source.network().isLoopbackAddress())),
              policy.relays(),
              policy.pods().sources().entrySet().stream()
                  .collect(
                      toMap(Map.Entry::getKey, device -> prefixes(device.getValue().stream()))),
              policy.pods().copyMark()));
    }
  }

  private static Set<IpPrefix> prefixes(Stream<Cidr> networks) {
    return networks.map(each -> new IpPrefix(each.network(), each.prefixLength())).collect(toSet());
  }

  /** Returns whether the devices that XDP can send by have changed. */
  public boolean attach(PubSubBrokerSpec spec, Topology topology) {
    List<DeviceChoice> choices = DeviceChoice.of(spec, topology, nodeAddress);
    List<InterfaceReport> now =
        plane != null
            ? hooks.reconcile(choices, plane)
            : choices.stream()
                .map(
                    c ->
                        new InterfaceReport(
                            c.device().name(),
                            Hook.SOCKET,
                            failure.map(KernelPath::firstLine).orElse(c.reason())))
                .toList();
    if (!now.equals(interfaces)) {
      now.stream()
          .filter(report -> !interfaces.contains(report))
          .forEach(
              report ->
                  LOG.infof(
                      "Interface %s uses %s: %s", report.name(), report.hook(), report.reason()));
      interfaces = now;
    }
    traceXdpOnceAttached();
    return hooks.takeXdpChanged();
  }

  private void traceXdpOnceAttached() {
    KernelCounters shared = counters;
    if (!triedToTraceXdp && path() == Hook.XDP && overflow != null && shared != null) {
      triedToTraceXdp = true;
      try {
        overflow.traceXdpTransmits(shared);
      } catch (SystemException e) {
        xdpTraceFailure = Optional.of(firstLine(String.valueOf(e.getMessage())));
      }
    }
  }

  /** Why the copies that a driver drops are not counted, if XDP is in use. */
  public Optional<String> xdpTraceFailure() {
    return xdpTraceFailure.filter(_ -> path() == Hook.XDP);
  }

  /** Empty while only the socket path is available. */
  public Optional<MulticastMaps> multicastMaps() {
    return Optional.ofNullable(plane).map(DataPlane::multicast);
  }

  /** Empty until a plane has been loaded. */
  public Optional<OverflowMaps> overflow() {
    return Optional.ofNullable(overflow);
  }

  public List<InterfaceReport> interfaces() {
    return interfaces;
  }

  /** The earliest hook on any device. */
  public Hook path() {
    return interfaces.stream()
        .map(InterfaceReport::hook)
        .min(Comparator.naturalOrder())
        .orElse(Hook.SOCKET);
  }

  /** Why the kernel path is unavailable although the spec asks for it. */
  public Optional<String> failure() {
    return failure
        .map(KernelPath::firstLine)
        .or(
            () ->
                plane != null && interfaces.isEmpty()
                    ? Optional.of("no interface is selected")
                    : Optional.empty());
  }

  /** The programs' counters. Thread-safe. */
  public KernelCounters.Totals counters() {
    KernelCounters current = counters;
    return current == null ? KernelCounters.Totals.NONE : current.read();
  }

  /** Detaches the programs from all hooks, including pinned ones. */
  public void detach() {
    hooks.detachAll();
  }

  /** Keeps a verifier's long log out of the status. The agent's log has all of it. */
  private static String firstLine(String text) {
    return text.lines().findFirst().orElse("");
  }

  private void unload() {
    if (plane != null) {
      plane.close();
      plane = null;
    }
  }

  /**
   * Leaves the counters and the queue open until the process ends, because a late scrape may read
   * them.
   */
  @Override
  public void close() {
    hooks.close();
    unload();
  }
}
