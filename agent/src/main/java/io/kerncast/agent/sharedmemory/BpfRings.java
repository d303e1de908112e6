package io.kerncast.agent.sharedmemory;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toMap;

import io.kerncast.agent.queue.RingWriter;
import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.bpf.datapath.SharedRing;
import io.kerncast.bpf.datapath.SharedRingMaps;
import io.kerncast.bpf.datapath.SharedRingWriter;
import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.bpf.pins.ReaderStore;
import io.kerncast.linux.Descriptor;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;

/** The rings in the kernel. The overflow queue writes them, and one other thread changes them. */
final class BpfRings implements RingKernel, RingWriter, AutoCloseable {
  private final SharedRingMaps maps;
  private final ReaderStore store;
  private final SharedRingWriter writer;
  private final Map<Integer, BpfMap> newDoorbells = new HashMap<>();

  /** A queued publish may outlast a ring, and must not go to the next one with the same index. */
  private final Set<SharedRing> live = new HashSet<>();

  BpfRings(SharedRingMaps maps, Pins pins) {
    this.maps = maps;
    writer = new SharedRingWriter(maps);
    store = new ReaderStore(pins);
    live.addAll(maps.rings());
  }

  /** What an earlier agent has left. */
  record Inherited(
      List<SharedRing> rings, List<ReaderStore.Entry> slots, Map<Integer, Integer> bytesById) {}

  Inherited inherited() {
    return new Inherited(maps.rings(), store.entries(), maps.existing());
  }

  @Override
  public synchronized boolean write(RingTarget target, SharedRingWriter.Messages messages) {
    return live.contains(target.ring()) && writer.write(target, messages);
  }

  @Override
  public SharedRing addRing(int index) {
    SharedRing ring = maps.addRing(index);
    synchronized (this) {
      live.add(ring);
    }
    return ring;
  }

  @Override
  public void removeRing(SharedRing ring) {
    synchronized (this) {
      live.remove(ring);
    }
    maps.removeRing(ring);
  }

  @Override
  public int createDoorbell() {
    BpfMap doorbell = maps.createDoorbell();
    newDoorbells.put(doorbell.id(), doorbell);
    return doorbell.id();
  }

  @Override
  public void install(List<ReaderSlot> slots, BiConsumer<ReaderSlot, List<Descriptor>> offer) {
    slots.forEach(this::store);
    maps.addDoorbells(
        slots.stream().collect(toMap(ReaderSlot::inKernel, slot -> newDoorbells.get(slot.id))));
    for (ReaderSlot slot : slots) {
      try (BpfMap doorbell = requireNonNull(newDoorbells.remove(slot.id));
          BpfMap ring = BpfMap.openById(slot.ring.shared.id()).orElseThrow()) {
        offer.accept(slot, List.of(ring.descriptor(), doorbell.descriptor()));
      }
    }
  }

  @Override
  public void uninstall(List<ReaderSlot> slots) {
    maps.removeDoorbells(slots.stream().map(ReaderSlot::inKernel).toList());
    slots.forEach(slot -> store.remove(slot.id));
  }

  @Override
  public void store(ReaderSlot slot) {
    store.put(slot.stored());
  }

  @Override
  public boolean exists(int mapId) {
    Optional<BpfMap> map = BpfMap.openById(mapId);
    map.ifPresent(BpfMap::close);
    return map.isPresent();
  }

  @Override
  public synchronized void close() {
    live.clear();
    writer.close();
    store.close();
  }
}
