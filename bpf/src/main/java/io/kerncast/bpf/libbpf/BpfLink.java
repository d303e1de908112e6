package io.kerncast.bpf.libbpf;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.Set;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.bpf_link_create_opts;
import me.bechberger.ebpf.bpf.raw.bpf_link_info;

/** A BPF link, which attaches a program to a hook. Creating one never displaces another program. */
public record BpfLink(Descriptor descriptor) implements AutoCloseable {
  private static final int BPF_XDP = 37;
  static final int BPF_TCX_INGRESS = 46;
  private static final int XDP_FLAGS_UPDATE_IF_NOEXIST = 1;
  private static final int XDP_FLAGS_DRV_MODE = 4;
  private static final int BPF_F_BEFORE = 8;
  private static final Set<Integer> LASTING_REFUSALS =
      Set.of(Errno.EINVAL, Errno.ERANGE, Errno.EOPNOTSUPP, Errno.ENOSPC);

  /** Attaches in native (driver) mode, and never falls back to generic XDP. */
  public static BpfLink nativeXdp(BpfProgram program, int device) {
    try {
      return create("attach XDP", program, device, BPF_XDP, XDP_FLAGS_DRV_MODE);
    } catch (SystemException e) {
      // Only a refusal that will recur is repeated, since an attachment can reset the NIC.
      throw LASTING_REFUSALS.contains(e.errno()) ? explained(e, program, device) : e;
    }
  }

  /** Repeats a refused attachment through netlink, since only that returns the driver's message. */
  private static SystemException explained(
      SystemException refusal, BpfProgram program, int device) {
    int number = program.descriptor().number();
    int flags = XDP_FLAGS_DRV_MODE | XDP_FLAGS_UPDATE_IF_NOEXIST;
    try {
      Libbpf.check(
          "attach XDP", () -> Lib.bpf_xdp_attach(device, number, flags, MemorySegment.NULL));
    } catch (SystemException withMessage) {
      return withMessage;
    }
    Libbpf.check(
        "detach XDP", () -> Lib.bpf_xdp_detach(device, XDP_FLAGS_DRV_MODE, MemorySegment.NULL));
    return refusal;
  }

  /** Attaches ahead of the existing programs, since a CNI's program may end the chain. */
  public static BpfLink tcxIngress(BpfProgram program, int device) {
    return create("attach TCX", program, device, BPF_TCX_INGRESS, BPF_F_BEFORE);
  }

  /** Runs the program at a tracepoint, for the whole machine. */
  public static BpfLink rawTracepoint(BpfProgram program, String name) {
    try (Arena arena = Arena.ofConfined()) {
      int result =
          Lib.bpf_raw_tracepoint_open(arena.allocateFrom(name), program.descriptor().number());
      return new BpfLink(new Descriptor("attach to the tracepoint " + name, result));
    }
  }

  private static BpfLink create(String call, BpfProgram program, int device, int hook, int flags) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment options = bpf_link_create_opts.allocate(arena);
      bpf_link_create_opts.sz(options, options.byteSize());
      bpf_link_create_opts.flags(options, flags);
      return new BpfLink(
          new Descriptor(
              call, Lib.bpf_link_create(program.descriptor().number(), device, hook, options)));
    }
  }

  /** Swaps the program in one step: each packet meets either the old one or the new. */
  public void replaceProgram(BpfProgram program) {
    Libbpf.check(
        "replace " + program.name(),
        () ->
            Lib.bpf_link_update(
                descriptor.number(), program.descriptor().number(), MemorySegment.NULL));
  }

  /** The index of its device; 0 once that has gone, or someone has detached the link. */
  public int device() {
    try (Arena arena = Arena.ofConfined()) {
      // XDP's and TCX's parts of the union both start with the index.
      return bpf_link_info
          .xdp(BpfProgram.info(descriptor, bpf_link_info.allocate(arena)))
          .get(JAVA_INT, 0);
    }
  }

  /** The ids of the programs on a device's TCX ingress hook that run before this link's. */
  public List<Integer> programsAhead() {
    try (Arena arena = Arena.ofConfined()) {
      int own = bpf_link_info.prog_id(BpfProgram.info(descriptor, bpf_link_info.allocate(arena)));
      return HookPrograms.tcx(device()).orElse(List.of()).stream()
          .takeWhile(id -> id != own)
          .toList();
    }
  }

  /** Takes the program off the hook now; closing a pinned link's last reference does so later. */
  public void detach() {
    Libbpf.check("detach a BPF link", () -> Lib.bpf_link_detach(descriptor.number()));
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
