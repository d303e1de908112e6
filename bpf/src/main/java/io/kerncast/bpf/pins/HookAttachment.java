package io.kerncast.bpf.pins;

import io.kerncast.bpf.libbpf.BpfFs;
import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.ClsactFilter;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * The broker's program, attached to one hook of one device. Its pin is named {@code xdp-INDEX},
 * {@code tcx-INDEX} or {@code clsact-INDEX-PRIORITY}. The name uses the device's index, since
 * devices can be renamed and bpffs refuses names with dots.
 */
public sealed interface HookAttachment extends AutoCloseable {
  int device();

  /** "xdp", "tcx" or "clsact". */
  String mechanism();

  /** False once the device has gone, or someone has taken the program off. */
  boolean isAttached();

  /** The ids of other programs that run first, and that attaching again would overtake. */
  List<Integer> programsAhead();

  /** Replaces the program atomically: each packet meets either the old program or the new. */
  void replaceProgram(BpfProgram program);

  /** Takes the program off, removes the pin, and closes this. */
  void detach();

  /** Closes the handle. The program stays attached only if it is pinned. */
  @Override
  void close();

  static HookAttachment xdp(BpfProgram program, int device, Pins pins) {
    return new ByLink(BpfLink.nativeXdp(program, device), "xdp", device, pins).pinned();
  }

  /** Empty if the kernel has no TCX, as before 6.6. */
  static Optional<HookAttachment> tcx(BpfProgram program, int device, Pins pins) {
    // The property lets a newer kernel run what an older one would.
    if (!Boolean.getBoolean("kerncast.clsact")) {
      try {
        return Optional.of(
            new ByLink(BpfLink.tcxIngress(program, device), "tcx", device, pins).pinned());
      } catch (SystemException e) {
        if (e.errno() != Errno.EINVAL) {
          throw e;
        }
      }
    }
    return Optional.empty();
  }

  static HookAttachment filter(BpfProgram program, int device, String broker, Pins pins) {
    return ByFilter.attach(program, device, broker, pins);
  }

  /**
   * Opens an attachment that an earlier agent pinned; empty if this release does not know the name.
   */
  static Optional<HookAttachment> adopt(Path pin, String name, String broker, Pins pins) {
    String[] parts = name.split("-", -1);
    if (name.matches("(xdp|tcx)-[0-9]+")) {
      BpfLink link = new BpfLink(BpfFs.open(pin));
      return Optional.of(new ByLink(link, parts[0], Integer.parseInt(parts[1]), pins));
    }
    if (name.matches("clsact-[0-9]+-[0-9]+")) {
      return Optional.of(
          ByFilter.at(Integer.parseInt(parts[1]), Integer.parseInt(parts[2]), broker, pins));
    }
    return Optional.empty();
  }

  record ByLink(BpfLink link, String mechanism, int device, Pins pins) implements HookAttachment {
    private ByLink pinned() {
      try {
        pins.pinLink(name(), link.descriptor());
        return this;
      } catch (SystemException e) {
        link.close();
        throw e;
      }
    }

    private String name() {
      return mechanism + "-" + device;
    }

    @Override
    public boolean isAttached() {
      return link.device() == device;
    }

    @Override
    public List<Integer> programsAhead() {
      return mechanism.equals("tcx") ? link.programsAhead() : List.of();
    }

    @Override
    public void replaceProgram(BpfProgram program) {
      link.replaceProgram(program);
    }

    @Override
    public void detach() {
      link.detach();
      pins.forget(name());
      link.close();
    }

    @Override
    public void close() {
      link.close();
    }
  }

  record ByFilter(ClsactFilter filter, Pins pins) implements HookAttachment {
    private static final int LAST_PRIORITY = 8;

    /** The handle is "K" and a hash of the broker's name, far from the small ones of CNIs. */
    private static ByFilter at(int device, int priority, String broker, Pins pins) {
      int handle = 0x4b000000 | (broker.hashCode() & 0xffffff);
      return new ByFilter(new ClsactFilter(device, priority, handle), pins);
    }

    /** A priority is shared with other BPF filters, but not with other kinds. */
    private static ByFilter attach(BpfProgram program, int device, String broker, Pins pins) {
      for (int priority = 1; ; priority++) {
        ByFilter attachment = at(device, priority, broker, pins);
        pins.note(attachment.name());
        try {
          attachment.replaceProgram(program);
          return attachment;
        } catch (SystemException e) {
          pins.forget(attachment.name());
          if (e.errno() != Errno.EINVAL || priority == LAST_PRIORITY) {
            throw e;
          }
        }
      }
    }

    private String name() {
      return mechanism() + "-" + device() + "-" + filter.priority();
    }

    @Override
    public int device() {
      return filter.device();
    }

    @Override
    public String mechanism() {
      return "clsact";
    }

    @Override
    public boolean isAttached() {
      return filter.exists();
    }

    @Override
    public List<Integer> programsAhead() {
      return filter.programsAhead();
    }

    @Override
    public void replaceProgram(BpfProgram program) {
      filter.put(program);
    }

    @Override
    public void detach() {
      filter.remove();
      pins.forget(name());
    }

    @Override
    public void close() {
      if (pins instanceof Pins.None) {
        filter.remove();
      }
    }
  }
}
