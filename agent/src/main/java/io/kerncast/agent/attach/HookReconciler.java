package io.kerncast.agent.attach;

import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.datapath.DataPlane;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.pins.HookAttachment;
import io.kerncast.bpf.pins.Pins;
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

/**
 * Keeps the programs attached to the chosen hooks. Every served device gets TC, which also handles
 * what XDP passes on.
 */
final class HookReconciler implements AutoCloseable {
  private static final Logger LOG = Logger.getLogger(HookReconciler.class);

  /**
   * A driver's rejection of XDP. Attaching can reset a NIC, so it is retried only after its MTU or
   * its channels have changed.
   */
  private record XdpRejection(NicDriver driver, String reason) {}

  private final String broker;
  private final Pins pins;
  private final Map<Integer, HookAttachment> xdp = new HashMap<>();
  private final Map<Integer, HookAttachment> tc = new HashMap<>();
  private final Map<Integer, XdpRejection> xdpRejections = new HashMap<>();
  private final Map<Integer, Set<Integer>> overtaken = new HashMap<>();
  private final NewDeviceTracker newDevices = new NewDeviceTracker();
  private boolean xdpChanged;

  /** Adopts an earlier agent's attachments. Their programs keep running until {@link #switchTo}. */
  HookReconciler(String broker, Pins pins) {
    this.broker = broker;
    this.pins = pins;
    for (HookAttachment inherited : pins.attachments()) {
      Map<Integer, HookAttachment> hook = inherited.mechanism().equals("xdp") ? xdp : tc;
      if (hook.putIfAbsent(inherited.device(), inherited) != null) {
        inherited.detach();
      }
    }
  }

  /** Attaches what is missing, whoever removed it, and detaches what is no longer wanted. */
  List<InterfaceReport> reconcile(List<DeviceChoice> choices, DataPlane plane) {
    Map<Integer, Device> wantTc = devices(choices, choice -> choice.earliest() != Hook.SOCKET);
    Map<Integer, Device> wantXdp = devices(choices, choice -> choice.earliest() == Hook.XDP);
    xdpRejections.keySet().retainAll(wantXdp.keySet());
    newDevices.update(wantTc.keySet());
    overtaken.keySet().retainAll(wantTc.keySet());
    for (HookAttachment attachment : List.copyOf(xdp.values())) {
      if (!shouldKeep(attachment, wantXdp.get(attachment.device()))) {
        detachXdp(attachment.device(), plane);
      }
    }
    for (HookAttachment attachment : List.copyOf(tc.values())) {
      if (!shouldKeep(attachment, wantTc.get(attachment.device()))) {
        tc.remove(attachment.device());
        attachment.detach();
      }
    }
    return choices.stream().map(choice -> serve(choice, plane)).toList();
  }

  private static Map<Integer, Device> devices(
      List<DeviceChoice> choices, Predicate<DeviceChoice> wanted) {
    return choices.stream()
        .filter(wanted)
        .map(DeviceChoice::device)
        .collect(toMap(Device::index, device -> device));
  }

  private boolean shouldKeep(HookAttachment attachment, @Nullable Device wanted) {
    if (wanted == null) {
      return false;
    }
    if (!attachment.isAttached()) {
      LOG.warnf(
          "Its %s program was taken off %s; attaching it again",
          attachment.mechanism(), wanted.name());
      return false;
    }
    // A program ahead of ours may end the chain, so we move ahead of it, but only once.
    // Otherwise two programs could fight for the head for ever.
    List<Integer> ahead = attachment.programsAhead();
    if (!ahead.isEmpty()
        && overtaken.computeIfAbsent(wanted.index(), _ -> new HashSet<>()).addAll(ahead)) {
      LOG.infof("Another program has got ahead on %s; moving back to the head", wanted.name());
      return false;
    }
    return true;
  }

  private InterfaceReport serve(DeviceChoice choice, DataPlane plane) {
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
      Optional<String> obstacle = attachXdp(device, plane);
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
    if (!tc.containsKey(device) && newDevices.isOldEnough(device)) {
      tc.put(device, HookAttachment.filter(plane.tcProgram(), device, broker, pins));
    }
    return tc.containsKey(device);
  }

  /** Returns why XDP cannot be used. */
  private Optional<String> attachXdp(Device device, DataPlane plane) {
    NicDriver driver = NicDriver.of(device);
    Optional<XdpObstacle> obstacle = XdpObstacle.of(device, driver);
    if (obstacle.isPresent()) {
      return Optional.of(obstacle.get().reason);
    }
    if (xdp.containsKey(device.index())) {
      return Optional.empty();
    }
    XdpRejection rejection = xdpRejections.get(device.index());
    if (rejection != null && rejection.driver().equals(driver)) {
      return Optional.of(rejection.reason());
    }
    if (xdp.size() >= DataPlane.MAX_XDP_DEVICES) {
      return Optional.of("XDP is in use on " + DataPlane.MAX_XDP_DEVICES + " devices, the limit");
    }
    try {
      xdp.put(device.index(), HookAttachment.xdp(plane.xdpProgram(), device.index(), pins));
    } catch (SystemException e) {
      if (e.errno() == Errno.EBUSY || e.errno() == Errno.EEXIST) {
        // The kernel reports this without calling the driver, so retrying is harmless.
        return Optional.of(XdpObstacle.FOREIGN_PROGRAM.reason);
      }
      return recordRejection(
          device, driver, "the driver refuses native XDP (" + e.getMessage() + ")");
    }
    xdpChanged = true;
    return XdpFeatures.of(device.index()).map(XdpFeatures::transmits).orElse(true)
        ? Optional.empty()
        : recordRejection(device, driver, "the driver cannot transmit XDP frames");
  }

  private Optional<String> recordRejection(Device device, NicDriver driver, String reason) {
    xdpRejections.put(device.index(), new XdpRejection(driver, reason));
    return Optional.of(reason);
  }

  private void detachXdp(int device, DataPlane plane) {
    HookAttachment attachment = xdp.remove(device);
    if (attachment != null) {
      plane.removeXdpDevice(device);
      attachment.detach();
      xdpChanged = true;
    }
  }

  /** Whether XDP has come to or left a device since the last call. */
  boolean takeXdpChanged() {
    boolean changed = xdpChanged;
    xdpChanged = false;
    return changed;
  }

  /**
   * Replaces each hook's program atomically, so a publish is served wholly by the old or the new
   * one. A hook that refuses the new program is left without any, until the next reconcile.
   */
  void switchTo(DataPlane plane) {
    for (HookAttachment attachment : List.copyOf(tc.values())) {
      if (!replace(attachment, plane.tcProgram())) {
        tc.remove(attachment.device());
        attachment.detach();
      }
    }
    if (!xdp.isEmpty()) {
      plane.takeOver(
          () ->
              List.copyOf(xdp.values()).stream()
                  .filter(attachment -> !replace(attachment, plane.xdpProgram()))
                  .forEach(attachment -> detachXdp(attachment.device(), plane)));
    }
  }

  private static boolean replace(HookAttachment attachment, BpfProgram program) {
    try {
      attachment.replaceProgram(program);
      return true;
    } catch (SystemException e) {
      LOG.warnf(
          "Taking the %s program off device %d, which refuses the new one: %s",
          attachment.mechanism(), attachment.device(), e.getMessage());
      return false;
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
