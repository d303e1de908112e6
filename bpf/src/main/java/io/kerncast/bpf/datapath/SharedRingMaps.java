package io.kerncast.bpf.datapath;

import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.linux.Descriptor;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/**
 * The two maps through which the programs reach the shared rings and their doorbells. Both are
 * pinned, so readers keep their rings when a data plane or an agent is replaced. Each change waits
 * for an RCU grace period.
 */
public final class SharedRingMaps implements AutoCloseable {
  /** A doorbell has a page of data, two of positions, and one for the kernel's use. */
  public static final int DOORBELL_BYTES = 4 * Descriptor.pageBytes();

  private final BpfMap rings;
  private final BpfMap doorbells;

  /** The name of this broker's rings and doorbells. It finds those that only a reader still has. */
  private final String name;

  public SharedRingMaps(Pins pins) {
    rings =
        open(
            pins,
            "shared_rings",
            SharedRing.MAX_RINGS,
            () -> BpfMap.createSharedArray("template", SharedRing.BYTES, 1));
    doorbells =
        open(
            pins,
            "doorbells",
            SharedRing.MAX_RINGS * SharedRing.SLOTS,
            () -> BpfMap.createRingBuffer("template", Descriptor.pageBytes()));
    name = "kcshm_%08x".formatted(rings.id());
  }

  private static BpfMap open(Pins pins, String name, int entries, Supplier<BpfMap> inner) {
    return pins.openOrPin(
        Pins.Directory.SHARED_MEMORY,
        name,
        () -> {
          try (BpfMap template = inner.get()) {
            return BpfMap.createOuter(name, template, entries);
          }
        });
  }

  List<BpfMap> maps() {
    return List.of(rings, doorbells);
  }

  /** Creates a ring that no holder of its descriptor can write. */
  public SharedRing addRing(int index) {
    try (BpfMap ring = BpfMap.createSharedArray(name, SharedRing.BYTES, 1)) {
      ring.freeze();
      rings.put(BpfMap.index(index), BpfMap.index(ring.descriptor().number()));
      return new SharedRing(index, ring.id());
    }
  }

  /** Creates a doorbell, which is not rung until it is {@linkplain #addDoorbells added}. */
  public BpfMap createDoorbell() {
    return BpfMap.createRingBuffer(name, Descriptor.pageBytes());
  }

  /** A slot of a ring. */
  public record Slot(SharedRing ring, int number) {
    private int index() {
      return ring.doorbellIndex(number);
    }
  }

  public void addDoorbells(Map<Slot, BpfMap> added) {
    List<Slot> slots = List.copyOf(added.keySet());
    doorbells.putAll(
        slots.stream().mapToInt(Slot::index).toArray(),
        slots.stream().map(added::get).mapToInt(map -> map.descriptor().number()).toArray());
  }

  /** Puts one spare doorbell in their places, since only updates can share a grace period. */
  public void removeDoorbells(List<Slot> slots) {
    try (BpfMap spare = BpfMap.createRingBuffer("kerncast_spare", Descriptor.pageBytes())) {
      addDoorbells(slots.stream().collect(toMap(slot -> slot, _ -> spare)));
    }
  }

  public void removeRing(SharedRing ring) {
    rings.remove(BpfMap.index(ring.index()));
  }

  /** The rings that the programs can reach. */
  public List<SharedRing> rings() {
    return rings.innerIds(SharedRing.MAX_RINGS).entrySet().stream()
        .map(each -> new SharedRing(each.getKey(), each.getValue()))
        .toList();
  }

  /**
   * The bytes of each of this broker's rings and doorbells that still exists, by its id. One that
   * was removed lasts for as long as a reader holds it.
   */
  public Map<Integer, Integer> existing() {
    return BpfMap.describeAll().stream()
        .filter(map -> map.name().equals(name))
        .collect(
            toMap(
                BpfMap.Description::id,
                map -> map.type() == BpfMap.ARRAY ? SharedRing.BYTES : DOORBELL_BYTES));
  }

  @Override
  public void close() {
    maps().forEach(BpfMap::close);
  }
}
