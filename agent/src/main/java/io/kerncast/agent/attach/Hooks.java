package io.kerncast.agent.attach;

import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.pins.HookAttachment;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.bpf.datapath.DataPlane;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.linux.Device;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.XdpFeatures;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** The broker's attachments. TC is on every served device, for what XDP passes on. */
final class Hooks implements AutoCloseable {
  private static final Logger LOG = Logger.getLogger(Hooks.class);

  /** Attaching can reset a NIC, so one that has refused is asked again only with another MTU. */
  private record Refusal(int mtu, String reason) {}

  private final String broker;
  private final Pins pins;
  private final Map<Integer, HookAttachment> xdp = new HashMap<>();
  private final Map<Integer, HookAttachment> tc = new HashMap<>();
  private final Map<Integer, Refusal> refusals = new HashMap<>();
  private final Map<Integer, Set<Integer>> overtaken = new HashMap<>();
  private final NewDevices arrivals = new NewDevices();
  private boolean xdpChanged;

  /** Takes over what an earlier agent left, whose programs go on running for now. */
  Hooks(String broker, Pins pins) {
    this.broker = broker;
    this.pins = pins;
    for (HookAttachment left : pins.attachments()) {
      Map<Integer, HookAttachment> hook = left.mechanism().equals("xdp") ? xdp : tc;
      if (hook.putIfAbsent(left.device(), left) != null) {
        left.detach();
      }
    }
  }

  /** Attaches what is missing, whoever removed it, and detaches what is no longer wanted. */
  List<InterfaceReport> reconcile(List<DeviceChoice> choices, DataPlane plane, boolean insist) {
    Map<Integer, Device> wantTc = devices(choices, choice -> choice.earliest() != Hook.SOCKET);
    Map<Integer, Device> wantXdp = devices(choices, choice -> choice.earliest() == Hook.XDP);
    refusals.keySet().retainAll(wantXdp.keySet());
    arrivals.see(wantTc.keySet());
    overtaken.keySet().retainAll(wantTc.keySet());
    for (HookAttachment held : List.copyOf(xdp.values())) {
      if (!isKept(held, wantXdp.get(held.device()))) {
        detachXdp(held.device(), plane);
      }
    }
    for (HookAttachment held : List.copyOf(tc.values())) {
      if (!isKept(held, wantTc.get(held.device()))) {
        tc.remove(held.device());
        held.detach();
      }
    }
    return choices.stream().map(choice -> serve(choice, plane, insist)).toList();
  }

  private static Map<Integer, Device> devices(
      List<DeviceChoice> choices, Predicate<DeviceChoice> wanted) {
    return choices.stream()
        .filter(wanted)
        .map(DeviceChoice::device)
        .collect(toMap(Device::index, device -> device));
  }

  private boolean isKept(HookAttachment held, @Nullable Device wanted) {
    if (wanted == null) {
      return false;
    }
    if (!held.isAttached()) {
      LOG.warnf(
          "Its %s program was taken off %s; attaching it again", held.mechanism(), wanted.name());
      return false;
    }
    // One that may end the chain is overtaken once. If it insists on the head too, it keeps it.
    List<Integer> ahead = held.programsAhead();
    if (!ahead.isEmpty()
        && overtaken.computeIfAbsent(wanted.index(), _ -> new HashSet<>()).addAll(ahead)) {
      LOG.infof("Another program has got ahead on %s; moving back to the head", wanted.name());
      return false;
    }
    return true;
  }

  private InterfaceReport serve(DeviceChoice choice, DataPlane plane, boolean insist) {
    Device device = choice.device();
    if (choice.earliest() != Hook.SOCKET) {
      try {
        if (!attachTc(device.index(), plane)) {
          return new InterfaceReport(
              device.name(), Hook.SOCKET, "it is new, and a CNI may need its qdisc first");
        }
      } catch (SystemException e) {
        detachXdp(device.index(), plane);
        return new InterfaceReport(device.name(), Hook.SOCKET, String.valueOf(e.getMessage()));
      }
    }
    if (choice.earliest() == Hook.XDP) {
      Optional<String> obstacle = attachXdp(device, plane, insist);
      if (obstacle.isPresent()) {
        detachXdp(device.index(), plane);
        return new InterfaceReport(device.name(), Hook.TC, obstacle.get());
      }
      plane.addXdpDevice(device.index());
    }
    return new InterfaceReport(device.name(), choice.earliest(), choice.reason());
  }

  private boolean attachTc(int device, DataPlane plane) {
    if (!tc.containsKey(device)) {
      HookAttachment.tcx(plane.tcProgram(), device, pins).ifPresent(link -> tc.put(device, link));
    }
    if (!tc.containsKey(device) && arrivals.isSettled(device)) {
      tc.put(device, HookAttachment.filter(plane.tcProgram(), device, broker, pins));
    }
    return tc.containsKey(device);
  }

  /** Returns why XDP cannot be used. */
  private Optional<String> attachXdp(Device device, DataPlane plane, boolean insist) {
    Optional<XdpObstacle> obstacle = XdpObstacle.of(device, insist);
    if (obstacle.isPresent()) {
      return Optional.of(obstacle.get().reason);
    }
    if (xdp.containsKey(device.index())) {
      return Optional.empty();
    }
    Refusal refusal = refusals.get(device.index());
    if (refusal != null && refusal.mtu() == device.mtu()) {
      return Optional.of(refusal.reason());
    }
    if (xdp.size() >= DataPlane.MAX_XDP_DEVICES) {
      return Optional.of("XDP is in use on " + DataPlane.MAX_XDP_DEVICES + " devices, the limit");
    }
    try {
      xdp.put(device.index(), HookAttachment.xdp(plane.xdpProgram(), device.index(), pins));
    } catch (SystemException e) {
      if (e.errno() == Errno.EBUSY || e.errno() == Errno.EEXIST) {
        // The kernel says so without troubling the driver, so it can be asked again and again.
        return Optional.of(XdpObstacle.TAKEN.reason);
      }
      return refused(
          device,
          "the driver refuses native XDP at MTU " + device.mtu() + " (" + e.getMessage() + ")");
    }
    xdpChanged = true;
    return XdpFeatures.of(device.index()).map(XdpFeatures::transmits).orElse(true)
        ? Optional.empty()
        : refused(device, "the driver cannot transmit XDP frames");
  }

  private Optional<String> refused(Device device, String reason) {
    refusals.put(device.index(), new Refusal(device.mtu(), reason));
    return Optional.of(reason);
  }

  private void detachXdp(int device, DataPlane plane) {
    HookAttachment held = xdp.remove(device);
    if (held != null) {
      plane.removeXdpDevice(device);
      held.detach();
      xdpChanged = true;
    }
  }

  /** Whether XDP has come to or left a device since the last call. */
  boolean takeXdpChanged() {
    boolean changed = xdpChanged;
    xdpChanged = false;
    return changed;
  }

  /** Each hook changes in one step, and either program serves a publish whole. */
  void switchTo(DataPlane plane) {
    tc.values().forEach(held -> replace(held, plane.tcProgram()));
    if (!xdp.isEmpty()) {
      plane.takeOver(() -> xdp.values().forEach(held -> replace(held, plane.xdpProgram())));
    }
  }

  private static void replace(HookAttachment held, BpfProgram program) {
    try {
      held.replaceProgram(program);
    } catch (SystemException e) {
      // A device that has just gone is dealt with by the next reconcile.
      if (held.isAttached()) {
        throw e;
      }
    }
  }

  void detachAll() {
    release(HookAttachment::detach);
  }

  @Override
  public void close() {
    release(HookAttachment::close);
  }

  private void release(Consumer<HookAttachment> how) {
    xdp.values().forEach(how);
    tc.values().forEach(how);
    xdp.clear();
    tc.clear();
  }
}
