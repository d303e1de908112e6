package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.util.Objects.requireNonNull;

import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.RingBuffer;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.linux.Descriptor;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * The kernel's half of the overflow queue: the ring that the hooks write, each topic's backlog, and
 * the transmit budgets. All are pinned, so they outlive a data plane and an agent.
 */
public final class OverflowMaps implements AutoCloseable {
  /**
   * As in {@code layout.h}. It limits the sum of the ring's bytes and those that the agent holds.
   */
  public static final int QUEUE_BYTES = 8 << 20;

  /** What a {@link #hold} adds to a backlog. */
  public static final int HOLD_BYTES = 8;

  private static final int BACKLOGS = 1 << 17;
  private static final String POLL_TRACEPOINT = "napi_poll";
  private static final VarHandle INT = JAVA_INT.varHandle();

  private final Arena arena = Arena.ofShared();
  private final List<BpfMap> maps = new ArrayList<>();
  private final Pins pins;
  private final BpfMap queue;
  private final BpfMap cpuBudgets;
  private final RingBuffer ring;
  private final MemorySegment state;
  private final MemorySegment backlogs;
  private final TransmitBudgets budgets;
  private final List<BpfLink> tracepoints = new ArrayList<>();

  public OverflowMaps(Pins pins) {
    this.pins = pins;
    queue = open("queue", () -> BpfMap.createRingBuffer("queue", QUEUE_BYTES));
    ring = new RingBuffer(queue, QUEUE_BYTES, arena);
    state = mmap("queue_state", OverflowLayout.STATE, 1);
    backlogs = mmap("backlogs", OverflowLayout.BACKLOG_ENTRY, BACKLOGS);
    MemorySegment links = mmap("link_budgets", OverflowLayout.LINK_BUDGET, TransmitBudgets.LINKS);
    MemorySegment cpus = mmap("cpu_budgets", OverflowLayout.CPU_BUDGET, BpfMap.possibleCpus());
    cpuBudgets = maps.getLast();
    budgets =
        new TransmitBudgets(
            state, cpus, links, open("filtered", TransmitBudgets::createFilteredMap));
    if (state.get(JAVA_LONG, OverflowLayout.SEED) == 0) {
      state.set(JAVA_LONG, OverflowLayout.SEED, new SecureRandom().nextLong() | 1);
    }
  }

  /** Whether an earlier agent has left a queue. */
  public static boolean arePinned(Pins pins) {
    return pins.has(Pins.Directory.QUEUE, "queue");
  }

  private MemorySegment mmap(String name, CStruct entry, int entries) {
    return open(name, () -> BpfMap.createSharedArray(name, entry.bytes(), entries))
        .descriptor()
        .map((long) entries * entry.bytes(), arena);
  }

  private BpfMap open(String name, Supplier<BpfMap> create) {
    maps.add(pins.openOrPin(Pins.Directory.QUEUE, name, create));
    return maps.getLast();
  }

  List<BpfMap> maps() {
    return maps;
  }

  /**
   * Attaches the tracepoint that refills the CPUs' budgets after each NAPI poll. If this throws,
   * the budgets are still refilled by the clock, at a cautious rate.
   */
  public void tracePolls() {
    if (!pins.has(Pins.Directory.QUEUE, POLL_TRACEPOINT)) {
      state.set(JAVA_LONG, OverflowLayout.POLLS_TRACED, 0);
    }
    trace("napi_poll.bpf.o", Map.of(POLL_TRACEPOINT, "kerncast_poll"), List.of(cpuBudgets));
    state.set(JAVA_LONG, OverflowLayout.POLLS_TRACED, 1);
  }

  /** Attaches the tracepoints that count the XDP copies which a driver fails to send. */
  public void traceXdpTransmits(KernelCounters counters) {
    trace(
        "xdp_transmit.bpf.o",
        Map.of("xdp_devmap_xmit", "kerncast_xmit", "xdp_bulk_tx", "kerncast_tx"),
        List.of(cpuBudgets, counters.refusals()));
  }

  /** Attaches each program to its tracepoint, unless an earlier agent has pinned one there. */
  private void trace(String file, Map<String, String> programByTracepoint, List<BpfMap> shared) {
    List<String> missing =
        programByTracepoint.keySet().stream()
            .filter(name -> !pins.has(Pins.Directory.QUEUE, name))
            .toList();
    if (missing.isEmpty()) {
      return;
    }
    try (BpfObject object = new BpfObject(file)) {
      shared.forEach(map -> object.reuse(map.name(), map));
      object.load();
      for (String tracepoint : missing) {
        try (BpfProgram program =
            object.program(requireNonNull(programByTracepoint.get(tracepoint)))) {
          tracepoints.add(BpfLink.rawTracepoint(program, tracepoint));
          pins.pin(Pins.Directory.QUEUE, tracepoint, tracepoints.getLast().descriptor());
        }
      }
    }
  }

  /**
   * The index of a topic's backlog. The random seed keeps clients from choosing names that collide.
   */
  int backlogOf(String topic) {
    long hash = state.get(JAVA_LONG, OverflowLayout.SEED);
    for (int i = 0; i < topic.length(); i++) {
      hash = (hash ^ topic.charAt(i)) * 0x9e3779b97f4a7c15L;
      hash ^= hash >>> 32;
    }
    return (int) (hash & (BACKLOGS - 1));
  }

  public TransmitBudgets budgets() {
    return budgets;
  }

  /** Readable when the ring has a record. */
  public Descriptor descriptor() {
    return queue.descriptor();
  }

  /** The bytes in the ring. Thread-safe. */
  public long ringBytes() {
    return ring.usedBytes();
  }

  /** Passes on the ring's new records. Their space is not freed until {@link #setHeld}. */
  public void read(Consumer<QueuedPublish> reader) {
    ring.read(record -> reader.accept(new QueuedPublish(record)));
  }

  /**
   * Replaces an agent's first {@link #read}. It also clears from the backlogs the publishes that
   * the previous agent had read but not sent, and returns their number.
   */
  public long recover(Consumer<QueuedPublish> reader) {
    // A hook reserves its record before it counts it. So each record that is counted here either is
    // read below, or was lost with the previous agent.
    Map<Integer, Integer> unsent = new HashMap<>();
    for (int backlog = 0; backlog < BACKLOGS; backlog++) {
      int enqueued = (int) INT.getVolatile(backlogs, offsetOf(backlog) + OverflowLayout.ENQUEUED);
      if (enqueued != backlogs.get(JAVA_INT, offsetOf(backlog) + OverflowLayout.SENT)) {
        unsent.put(backlog, enqueued);
      }
    }
    read(
        publish -> {
          unsent.remove(publish.position().backlog());
          reader.accept(publish);
        });
    unsent.forEach(this::markSent);
    return state.get(JAVA_LONG, OverflowLayout.HELD_PUBLISHES);
  }

  /** Tells the hooks how much the agent holds, and frees the ring's records that have been read. */
  public void setHeld(long bytes, long publishes) {
    state.set(JAVA_LONG, OverflowLayout.HELD_BYTES, bytes);
    state.set(JAVA_LONG, OverflowLayout.HELD_PUBLISHES, publishes);
    ring.release();
  }

  /** Makes the hooks queue a topic's publishes, as if the ring had a record of it. */
  public QueuedPublish.Position hold(String topic) {
    int backlog = backlogOf(topic);
    long at = offsetOf(backlog) + OverflowLayout.ENQUEUED;
    int end = (int) INT.getAndAdd(backlogs, at, HOLD_BYTES) + HOLD_BYTES;
    return new QueuedPublish.Position(backlog, end, 0, 0);
  }

  /**
   * Marks a backlog as sent up to {@code end}. Once it is empty, the hooks serve its topics again.
   */
  public void markSent(int backlog, int end) {
    long at = offsetOf(backlog) + OverflowLayout.SENT;
    if (end - backlogs.get(JAVA_INT, at) > 0) {
      INT.setRelease(backlogs, at, end);
    }
  }

  /** Until this {@link System#nanoTime}, the hooks keep a topic's publishes behind its backlog. */
  public void expectAgentUntil(long nanos) {
    state.set(JAVA_LONG, OverflowLayout.AGENT_UNTIL, nanos);
  }

  private static long offsetOf(int backlog) {
    return (long) backlog * OverflowLayout.BACKLOG_ENTRY.bytes();
  }

  @Override
  public void close() {
    arena.close();
    maps.forEach(BpfMap::close);
    tracepoints.forEach(BpfLink::close);
  }
}
