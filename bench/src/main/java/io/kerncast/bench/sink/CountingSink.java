package io.kerncast.bench.sink;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.ClsactFilter;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * Attaches a BPF program that counts the IPv4 UDP datagrams arriving on a device, and drops them.
 */
public final class CountingSink implements AutoCloseable {
  private static final int TOTAL = 65_536;
  private static final int REORDERED = TOTAL + 1;
  private static final VarHandle COUNT = JAVA_LONG.varHandle();

  /**
   * Where the sink counts. The hook that matches the sender's is cheaper, because a veth must
   * convert each packet for the other.
   */
  public enum SinkHook {
    XDP,
    /**
     * Counts correctly only while packets arrive on one CPU. It stays attached until the device is
     * deleted.
     */
    TC
  }

  private final Arena arena = Arena.ofShared();
  private final MemorySegment arrivals;
  private final @Nullable BpfLink link;

  /** Attaches to a device of the calling thread's network namespace. */
  public CountingSink(int device, SinkHook hook) {
    this(device, hook, hook == SinkHook.XDP ? "kerncast_sink" : "kerncast_sink_tc");
  }

  /**
   * Attaches an XDP sink that also checks order. Each datagram must end in a positive, rising
   * 64-bit sequence number.
   */
  public static CountingSink checkingOrder(int device) {
    return new CountingSink(device, SinkHook.XDP, "kerncast_sink_ordered");
  }

  private CountingSink(int device, SinkHook hook, String programName) {
    try (BpfObject object = new BpfObject("sink.bpf.o")) {
      object.load();
      try (BpfMap map = object.map("arrivals");
          BpfProgram program = object.program(programName)) {
        if (hook == SinkHook.XDP) {
          link = BpfLink.nativeXdp(program, device);
        } else {
          link = null;
          new ClsactFilter(device, 1, 1).put(program);
        }
        arrivals = map.descriptor().map((REORDERED + 1L) * Long.BYTES, arena);
      }
    }
  }

  /** Datagrams to this port so far. A read of shared memory, with no system call. */
  public long arrivals(int port) {
    return (long) COUNT.getVolatile(arrivals, (long) port * Long.BYTES);
  }

  /** Datagrams to any port so far. */
  public long arrivals() {
    return arrivals(TOTAL);
  }

  /** Datagrams so far whose number was not above all earlier ones to their port. */
  public long reordered() {
    return arrivals(REORDERED);
  }

  @Override
  public void close() {
    if (link != null) {
      link.close();
    }
    arena.close();
  }
}
