package io.kerncast.bpf.libbpf;

import io.kerncast.linux.Errno;
import io.kerncast.linux.IngressFilters;
import io.kerncast.linux.SystemException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.function.ToIntBiFunction;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.bpf_tc_hook;
import me.bechberger.ebpf.bpf.raw.bpf_tc_opts;

/**
 * A BPF filter on a device's clsact ingress hook, for kernels without TCX. The qdisc is never
 * removed.
 */
public record ClsactFilter(int device, int priority, int handle) {
  private static final int BPF_TC_INGRESS = 1;
  private static final int BPF_TC_F_REPLACE = 1;

  /** Attaches the program, atomically replacing any with the same priority and handle. */
  public void put(BpfProgram program) {
    Libbpf.check(
        "attach a clsact filter",
        () ->
            call(
                (hook, options) -> {
                  int created = Lib.bpf_tc_hook_create(hook);
                  bpf_tc_opts.prog_fd(options, program.descriptor().number());
                  bpf_tc_opts.flags(options, BPF_TC_F_REPLACE);
                  return created == 0 || created == -Errno.EEXIST
                      ? Lib.bpf_tc_attach(hook, options)
                      : created;
                }));
  }

  public boolean exists() {
    return call(Lib::bpf_tc_query) == 0;
  }

  /** The ids of the programs that share its priority and run before it. */
  public List<Integer> programsAhead() {
    return IngressFilters.of(device, priority).stream()
        .takeWhile(filter -> filter.handle() != handle)
        .map(IngressFilters.Filter::program)
        .toList();
  }

  public void remove() {
    int result = call(Lib::bpf_tc_detach);
    // The filter, its qdisc or its device may have gone already, each with another error.
    if (result < 0 && exists()) {
      throw new SystemException("remove a clsact filter", -result);
    }
  }

  private int call(ToIntBiFunction<MemorySegment, MemorySegment> function) {
    Libbpf.load();
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment hook = bpf_tc_hook.allocate(arena);
      bpf_tc_hook.sz(hook, hook.byteSize());
      bpf_tc_hook.ifindex(hook, device);
      bpf_tc_hook.attach_point(hook, BPF_TC_INGRESS);
      MemorySegment options = bpf_tc_opts.allocate(arena);
      bpf_tc_opts.sz(options, options.byteSize());
      bpf_tc_opts.priority(options, priority);
      bpf_tc_opts.handle(options, handle);
      return function.applyAsInt(hook, options);
    }
  }
}
