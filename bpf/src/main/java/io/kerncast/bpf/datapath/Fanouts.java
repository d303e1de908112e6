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
 * The devmaps that XDP broadcasts through, shared by all routes of the same shape.
 *
 * <p>Putting a devmap into the outer map waits for a grace period, but filling one does not. So
 * empty devmaps are put in ahead of time and in batches, and a new shape just fills one. They come
 * in a few sizes, because a broadcast also walks the empty entries.
 */
final class Fanouts implements AutoCloseable {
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

  static final class Fanout {
    private final int slot;
    private final int size;
    private final BpfMap devmap;
    private int filled;
    private int routes;

    private Fanout(int slot, int size) {
      this.slot = slot;
      this.size = size;
      this.devmap = BpfMap.createArray("kerncast_fanout", BpfMap.DEVMAP, DEVMAP_VALUE_BYTES, size);
    }

    int slot() {
      return slot;
    }
  }

  private final BpfMap outer;
  private final BpfProgram egress;
  private final GracePeriod grace;
  private final List<Fanout> all = new ArrayList<>();
  private final List<Fanout> spare = new ArrayList<>();
  private final Map<Shape, Fanout> byShape = new HashMap<>();

  Fanouts(BpfMap outer, BpfProgram egress, GracePeriod grace) {
    this.outer = outer;
    this.egress = egress;
    this.grace = grace;
  }

  /** Makes, once, a devmap for each fan-out up to 64 on one device, which is the common case. */
  void prepare() {
    if (all.isEmpty()) {
      grow(IntStream.rangeClosed(1, 64).map(Fanouts::sizeFor));
    }
  }

  /** Empty if there is no slot or memory for it, or a device has just gone. */
  Optional<Fanout> acquire(Shape shape) {
    Optional<Fanout> fanout =
        Optional.ofNullable(byShape.get(shape))
            .or(() -> takeSpare(sizeFor(shape.copies())).filter(taken -> fill(taken, shape)));
    fanout.ifPresent(found -> found.routes++);
    return fanout;
  }

  /** It keeps its shape, ready for the next such route, until its slot is needed. */
  void release(Fanout fanout) {
    fanout.routes--;
  }

  /** The kernel empties the entries of a device that goes, even if its index comes back. */
  void forget(int device) {
    byShape.keySet().removeIf(shape -> shape.copiesByDevice().containsKey(device));
  }

  private static int sizeFor(int copies) {
    int size = 4;
    while (size < copies) {
      size *= 4;
    }
    return size;
  }

  private Optional<Fanout> takeSpare(int size) {
    if (findSpare(size).isEmpty()) {
      List<Fanout> idle = all.stream().filter(f -> f.size == size && f.routes == 0).toList();
      if (idle.size() < MAX_IDLE_PER_SIZE && all.size() + BATCH < SLOTS) {
        grow(IntStream.range(0, BATCH).map(_ -> size));
      } else if (!idle.isEmpty()) {
        grace.await();
        byShape.values().removeAll(idle);
        spare.addAll(idle);
      }
    }
    Optional<Fanout> found = findSpare(size);
    found.ifPresent(spare::remove);
    return found;
  }

  private Optional<Fanout> findSpare(int size) {
    return spare.stream().filter(fanout -> fanout.size == size).findFirst();
  }

  /** Before Linux 6.8 each map of a batch costs a grace period, so batches are small. */
  private void grow(IntStream sizes) {
    List<Fanout> added = new ArrayList<>();
    try {
      sizes.forEach(size -> added.add(new Fanout(all.size() + added.size() + 1, size)));
      outer.putAll(
          added.stream().mapToInt(Fanout::slot).toArray(),
          added.stream().mapToInt(fanout -> fanout.devmap.descriptor().number()).toArray());
      all.addAll(added);
      spare.addAll(added);
    } catch (SystemException outOfMemory) {
      // The routes that find no devmap are served, and reported, as TC.
      added.forEach(fanout -> fanout.devmap.close());
    }
  }

  private boolean fill(Fanout fanout, Shape shape) {
    IntStream.range(0, fanout.filled).forEach(i -> fanout.devmap.remove(BpfMap.index(i)));
    fanout.filled = 0;
    try {
      shape.copiesByDevice().forEach((device, copies) -> append(fanout, device, copies));
    } catch (SystemException deviceGone) {
      spare.add(fanout);
      return false;
    }
    byShape.put(shape, fanout);
    return true;
  }

  private void append(Fanout fanout, int device, int copies) {
    for (int i = 0; i < copies; i++) {
      fanout.devmap.put(
          BpfMap.index(fanout.filled),
          struct(DEVMAP_VALUE_BYTES).putInt(device).putInt(egress.descriptor().number()));
      fanout.filled++;
    }
  }

  @Override
  public void close() {
    all.forEach(fanout -> fanout.devmap.close());
    outer.close();
    egress.close();
  }
}
