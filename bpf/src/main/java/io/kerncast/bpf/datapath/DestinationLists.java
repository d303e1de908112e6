package io.kerncast.bpf.datapath;

import io.kerncast.bpf.datapath.Extents.Extent;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.IntUnaryOperator;

/**
 * The {@code lists} array. Copies in flight still read a list after its route has changed, so a
 * list is never edited. Each is a head, its entries by device, and then the members of its groups.
 */
final class DestinationLists {
  private final MemorySegment array;
  private final Extents extents;
  private final Reclaimer reclaimer;
  private final SplittableRandom random = new SplittableRandom();

  DestinationLists(MemorySegment array, Reclaimer reclaimer) {
    this.array = array;
    this.reclaimer = reclaimer;
    extents = new Extents((int) (array.byteSize() / Layout.DESTINATION.bytes()));
    // Index 0 stands for no list.
    var _ = extents.allocate(1);
  }

  /** Empty if there is no room for it. */
  Optional<Extent> write(Route route, int fanout, IntUnaryOperator laneOfDevice) {
    int length = 1 + route.entries().size() + route.groups().stream().mapToInt(List::size).sum();
    Optional<Extent> room = reclaimer.allocate(() -> extents.allocate(length));
    room.ifPresent(
        extent -> {
          Layout.writeRoute(at(extent.start()), route, fanout);
          fill(extent.start() + 1, route.entries(), laneOfDevice);
        });
    return room;
  }

  private void fill(int start, List<List<Destination>> entries, IntUnaryOperator laneOfDevice) {
    List<List<Destination>> sorted =
        entries.stream().sorted(Comparator.comparingInt(e -> e.getFirst().device())).toList();
    int members = start + sorted.size();
    int run = 0;
    for (int i = sorted.size() - 1; i >= 0; i--) {
      List<Destination> entry = sorted.get(i);
      int device = entry.getFirst().device();
      run = run > 0 && sorted.get(i + 1).getFirst().device() == device ? run + 1 : 1;
      Layout.writeDestination(
          at(start + i), entry.getFirst(), run, laneOfDevice.applyAsInt(device));
      if (entry.size() > 1) {
        // From anywhere, or a route that changes often would favour its first members.
        Layout.writeGroup(at(start + i), members, entry.size(), random.nextInt(entry.size()));
        for (Destination member : entry) {
          Layout.writeDestination(at(members++), member, 0, 0);
        }
      }
    }
  }

  private ByteBuffer at(long index) {
    int bytes = Layout.DESTINATION.bytes();
    return array.asSlice(index * bytes, bytes).asByteBuffer();
  }

  /** Call once no subscriber set names the list. */
  void retire(Extent list) {
    reclaimer.retire(() -> extents.free(list));
  }
}
