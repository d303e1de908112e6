package io.kerncast.bpf.libbpf;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import io.kerncast.linux.Descriptor;
import io.kerncast.linux.SystemException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.bpf_prog_info;
import me.bechberger.ebpf.bpf.raw.bpf_test_run_opts;

/** A handle to a loaded BPF program. */
public record BpfProgram(String name, Descriptor descriptor) implements AutoCloseable {

  /** How many instructions the verifier walked; it gives up at a million. */
  public int verifiedInstructions() {
    try (Arena arena = Arena.ofConfined()) {
      return bpf_prog_info.verified_insns(info(descriptor, bpf_prog_info.allocate(arena)));
    }
  }

  /** Runs a program that takes no input, and returns its result. */
  public int run() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment options = bpf_test_run_opts.allocate(arena);
      bpf_test_run_opts.sz(options, options.byteSize());
      SystemException.check(
          "run " + name, Lib.bpf_prog_test_run_opts(descriptor.number(), options));
      return bpf_test_run_opts.retval(options);
    }
  }

  /** Fills in the kernel's description of a program, map or link. */
  static MemorySegment info(Descriptor object, MemorySegment struct) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment length = arena.allocateFrom(JAVA_INT, (int) struct.byteSize());
      Libbpf.check(
          "describe a BPF object",
          () -> Lib.bpf_obj_get_info_by_fd(object.number(), struct, length));
      return struct;
    }
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
