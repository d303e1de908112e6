package io.kerncast.bpf.plane;

import io.kerncast.bpf.libbpf.GracePeriod;
import io.kerncast.bpf.plane.Extents.Extent;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.IntUnaryOperator;

/**
 * The {@code destinations} array. Copies in flight still read a list after its route has changed,
 * so a list is never edited: a new one is written, and the old one's room is used again only after
 * a grace period. One such wait frees all that has been retired since the last.
 */
final class DestinationLists {
  private static final int MAX_RETIRED = 65_536;

  private final MemorySegment entries;
  private final Extents extents;
  private final GracePeriod grace;
  private final List<Extent> retired = new ArrayList<>();

  DestinationLists(MemorySegment entries, GracePeriod grace) {
    this.entries = entries;
    this.extents = new Extents((int) (entries.byteSize() / Layout.DESTINATION.bytes()));
    this.grace = grace;
  }

  /** Writes destinations that are sorted by device; empty if there is no room for them. */
  Optional<Extent> write(List<Destination> list, IntUnaryOperator laneOfDevice) {
    Optional<Extent> room = extents.allocate(list.size());
    if (room.isEmpty() && !retired.isEmpty()) {
      reclaim();
      room = extents.allocate(list.size());
    }
    room.ifPresent(extent -> fill(extent.start(), list, laneOfDevice));
    return room;
  }

  private void fill(long start, List<Destination> list, IntUnaryOperator laneOfDevice) {
    int bytes = Layout.DESTINATION.bytes();
    int run = 0;
    for (int i = list.size() - 1; i >= 0; i--) {
      int device = list.get(i).device();
      run = run > 0 && list.get(i + 1).device() == device ? run + 1 : 1;
      Layout.writeDestination(
          entries.asSlice((start + i) * bytes, bytes).asByteBuffer(),
          list.get(i),
          run,
          laneOfDevice.applyAsInt(device));
    }
  }

  /** Call once no route names the list. */
  void retire(Extent list) {
    retired.add(list);
    if (retired.size() >= MAX_RETIRED) {
      reclaim();
    }
  }

  private void reclaim() {
    grace.await();
    retired.forEach(extents::free);
    retired.clear();
  }
}
