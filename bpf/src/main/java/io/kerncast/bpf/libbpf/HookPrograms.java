package io.kerncast.bpf.libbpf;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Errno;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.bpf_prog_info;

/** Lists the programs on a device's hooks, whoever attached them. */
public final class HookPrograms {
  private static final int MAX_TCX_PROGRAMS = 64;

  private HookPrograms() {}

  /** The id of the device's XDP program, in whatever mode. */
  public static Optional<Integer> xdp(int device) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment id = arena.allocate(JAVA_INT);
      Libbpf.check("query XDP", () -> Lib.bpf_xdp_query_id(device, 0, id));
      return Optional.of(id.get(JAVA_INT, 0)).filter(found -> found != 0);
    }
  }

  /** The ids on the device's TCX ingress hook, in running order; empty if the query is refused. */
  public static Optional<List<Integer>> tcx(int device) {
    Libbpf.load();
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment ids = arena.allocate(JAVA_INT, MAX_TCX_PROGRAMS);
      MemorySegment count = arena.allocateFrom(JAVA_INT, MAX_TCX_PROGRAMS);
      int result =
          Lib.bpf_prog_query(
              device, BpfLink.BPF_TCX_INGRESS, 0, arena.allocate(JAVA_INT), ids, count);
      if (result < 0) {
        // A kernel without TCX does not know the hook.
        return result == -Errno.EINVAL ? Optional.of(List.of()) : Optional.empty();
      }
      return Optional.of(
          Arrays.stream(ids.toArray(JAVA_INT)).limit(count.get(JAVA_INT, 0)).boxed().toList());
    }
  }

  /** Empty without CAP_SYS_ADMIN, or if the program is gone. */
  public static Optional<String> nameOf(int id) {
    Libbpf.load();
    int result = Lib.bpf_prog_get_fd_by_id(id);
    if (result < 0) {
      return Optional.empty();
    }
    try (Descriptor program = new Descriptor("open a BPF program", result);
        Arena arena = Arena.ofConfined()) {
      return Optional.of(
          bpf_prog_info.name(BpfProgram.info(program, bpf_prog_info.allocate(arena))).getString(0));
    }
  }
}
