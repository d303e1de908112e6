package io.kerncast.bpf.sink;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** An XDP program that counts the UDP datagrams (IPv4) arriving on a device, and drops them. */
public final class CountingSink implements AutoCloseable {
  private static final long PORTS = 65_536;

  private final Arena arena = Arena.ofShared();
  private final MemorySegment arrivals;
  private final BpfLink link;

  /** Attaches to a device of the calling thread's network namespace. */
  public CountingSink(int device) {
    try (BpfObject object = new BpfObject("sink.bpf.o")) {
      object.load();
      try (BpfMap map = object.map("arrivals");
          BpfProgram program = object.program("kerncast_sink")) {
        link = BpfLink.nativeXdp(program, device);
        arrivals = map.descriptor().map(PORTS * Long.BYTES, arena);
      }
    }
  }

  /** Datagrams to this port so far. A read of shared memory, with no system call. */
  public long arrivals(int port) {
    return (long) JAVA_LONG.varHandle().getVolatile(arrivals, (long) port * Long.BYTES);
  }

  @Override
  public void close() {
    link.close();
    arena.close();
  }
}
