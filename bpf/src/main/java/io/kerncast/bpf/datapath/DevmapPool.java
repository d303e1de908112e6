package io.kerncast.bpf.datapath;

import static io.kerncast.linux.SocketAddresses.struct;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.GracePeriod;
import io.kerncast.linux.SystemException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;

/**
 * The pool of devmaps that XDP broadcasts through. Routes of the same {@link Shape} share one.
 *
 * <p>Inserting a devmap into the outer map waits for an RCU grace period, but filling one does not.
 * So empty devmaps are inserted ahead of time, in batches, and a new shape just fills one. They
 * come in a few sizes, because a broadcast also walks the empty entries.
 */
final class DevmapPool implements AutoCloseable {
  /** As in {@code maps.h}. Slot 0 stays empty: it stands for "not XDP". */
  private static final int SLOTS = 2048;

  private static final int DEVMAP_VALUE_BYTES = 8;
  private static final int BATCH = 8;
  private static final int MAX_IDLE_PER_SIZE = 256;

  /** How many copies leave by each device. */
  record Shape(Map<Integer, Integer> copiesByDevice) {
    int copies() {
      return copiesByDevice.values().stream().mapToInt(Integer::intValue).sum();
    }
  }

  static final class Devmap {
    private final int slot;
    private final int size;
    private final BpfMap map;
    private int filled;
    private int routes;

    private Devmap(int slot, int size) {
      this.slot = slot;
      this.size = size;
      this.map = BpfMap.createArray("kerncast_fanout", BpfMap.DEVMAP, DEVMAP_VALUE_BYTES, size);
    }

    int slot() {
      return slot;
    }
  }

  private final BpfMap outer;
  private final BpfProgram egress;
  private final GracePeriod grace;
  private final List<Devmap> all = new ArrayList<>();
  private final List<Devmap> spare = new ArrayList<>();
  private final Map<Shape, Devmap> byShape = new HashMap<>();

  DevmapPool(BpfMap outer, BpfProgram egress, GracePeriod grace) {
    this.outer = outer;
    this.egress = egress;
    this.grace = grace;
  }

  /**
   * On the first call, creates a devmap for each fan-out up to 64 on one device, the common case.
   */
  void prepare() {
    if (all.isEmpty()) {
      grow(IntStream.rangeClosed(1, 64).map(DevmapPool::sizeFor));
    }
  }

  /** Returns a devmap of this shape; empty if slots or memory have run out, or a device is gone. */
  Optional<Devmap> acquire(Shape shape) {
    Optional<Devmap> devmap =
        Optional.ofNullable(byShape.get(shape))
            .or(() -> takeSpare(sizeFor(shape.copies())).filter(taken -> fill(taken, shape)));
    devmap.ifPresent(found -> found.routes++);
    return devmap;
  }

  /** The devmap stays filled, ready for the next route of its shape, until its slot is needed. */
  void release(Devmap devmap) {
    devmap.routes--;
  }

  /**
   * Stops reusing the devmaps that list a device. The kernel clears the entries of a removed
   * device, and does not restore them if its index comes back.
   */
  void removeDevice(int device) {
    byShape.keySet().removeIf(shape -> shape.copiesByDevice().containsKey(device));
  }

  private static int sizeFor(int copies) {
    int size = 4;
    while (size < copies) {
      size *= 4;
    }
    return size;
  }

  private Optional<Devmap> takeSpare(int size) {
    if (findSpare(size).isEmpty()) {
      List<Devmap> idle = all.stream().filter(f -> f.size == size && f.routes == 0).toList();
      if (idle.size() < MAX_IDLE_PER_SIZE && all.size() + BATCH < SLOTS) {
        grow(IntStream.range(0, BATCH).map(_ -> size));
      } else if (!idle.isEmpty()) {
        grace.await();
        byShape.values().removeAll(idle);
        spare.addAll(idle);
      }
    }
    Optional<Devmap> found = findSpare(size);
    found.ifPresent(spare::remove);
    return found;
  }

  private Optional<Devmap> findSpare(int size) {
    return spare.stream().filter(devmap -> devmap.size == size).findFirst();
  }

  /** Before Linux 6.8 each map of a batch costs a grace period, so batches are small. */
  private void grow(IntStream sizes) {
    List<Devmap> added = new ArrayList<>();
    try {
      sizes.forEach(size -> added.add(new Devmap(all.size() + added.size() + 1, size)));
      outer.putAll(
          added.stream().mapToInt(Devmap::slot).toArray(),
          added.stream().mapToInt(devmap -> devmap.map.descriptor().number()).toArray());
      all.addAll(added);
      spare.addAll(added);
    } catch (SystemException outOfMemory) {
      // The routes that find no devmap are served, and reported, as TC.
      added.forEach(devmap -> devmap.map.close());
    }
  }

  private boolean fill(Devmap devmap, Shape shape) {
    IntStream.range(0, devmap.filled).forEach(i -> devmap.map.remove(BpfMap.index(i)));
    devmap.filled = 0;
    try {
      shape.copiesByDevice().forEach((device, copies) -> append(devmap, device, copies));
    } catch (SystemException deviceGone) {
      spare.add(devmap);
      return false;
    }
    byShape.put(shape, devmap);
    return true;
  }

  private void append(Devmap devmap, int device, int copies) {
    for (int i = 0; i < copies; i++) {
      devmap.map.put(
          BpfMap.index(devmap.filled),
          struct(DEVMAP_VALUE_BYTES).putInt(device).putInt(egress.descriptor().number()));
      devmap.filled++;
    }
  }

  @Override
  public void close() {
    all.forEach(devmap -> devmap.map.close());
    outer.close();
    egress.close();
  }
}
