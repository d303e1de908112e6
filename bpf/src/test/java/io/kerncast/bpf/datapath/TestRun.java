package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.linux.SystemException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.__sk_buff;
import me.bechberger.ebpf.bpf.raw.bpf_test_run_opts;

/** One pass of a frame through a program in the kernel, as if it had come in on loopback. */
record TestRun(int action, Frame frame) {
  /** The kernel gives the skb a CHECKSUM_COMPLETE sum, and fails the run if that ends up wrong. */
  static final int CHECKSUM_COMPLETE = 4;

  static TestRun of(BpfProgram program, Frame frame, int flags, int gsoSize) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment in = arena.allocateFrom(JAVA_BYTE, frame.padded(0).bytes().array());
      MemorySegment out = arena.allocate(4096);
      MemorySegment options = bpf_test_run_opts.allocate(arena);
      bpf_test_run_opts.sz(options, options.byteSize());
      bpf_test_run_opts.data_in(options, in);
      bpf_test_run_opts.data_size_in(options, (int) in.byteSize());
      bpf_test_run_opts.data_out(options, out);
      bpf_test_run_opts.data_size_out(options, (int) out.byteSize());
      bpf_test_run_opts.flags(options, flags);
      if (gsoSize > 0) {
        MemorySegment skb = __sk_buff.allocate(arena);
        __sk_buff.gso_size(skb, gsoSize);
        bpf_test_run_opts.ctx_in(options, skb);
        bpf_test_run_opts.ctx_size_in(options, (int) skb.byteSize());
      }
      SystemException.check(
          "test run", Lib.bpf_prog_test_run_opts(program.descriptor().number(), options));
      byte[] result = out.asSlice(0, bpf_test_run_opts.data_size_out(options)).toArray(JAVA_BYTE);
      return new TestRun(
          bpf_test_run_opts.retval(options), new Frame(frame.v6(), ByteBuffer.wrap(result)));
    }
  }
}
