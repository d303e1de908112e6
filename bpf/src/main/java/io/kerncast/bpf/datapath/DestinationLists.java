package io.kerncast.bpf.datapath;

import io.kerncast.bpf.datapath.ExtentAllocator.Extent;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.IntUnaryOperator;

/**
 * Writes routes into the {@code destinations} array. A list is a header, then its entries sorted by
 * device, then the members of its groups. A list is never edited, because copies in flight still
 * read it after its route has changed.
 */
final class DestinationLists {
  private final MemorySegment array;
  private final ExtentAllocator extents;
  private final RcuReclaimer reclaimer;
  private final SplittableRandom random = new SplittableRandom();

  DestinationLists(MemorySegment array, RcuReclaimer reclaimer) {
    this.array = array;
    this.reclaimer = reclaimer;
    extents = new ExtentAllocator((int) (array.byteSize() / Layout.DESTINATION.bytes()));
    // Index 0 stands for no list.
    var _ = extents.allocate(1);
  }

  /** Returns where the list was written, or empty if the array is full. */
  Optional<Extent> write(Route route, int devmap, IntUnaryOperator cursorIndexOfDevice) {
    int length = 1 + route.entries().size() + route.groups().stream().mapToInt(List::size).sum();
    Optional<Extent> allocated = reclaimer.allocate(() -> extents.allocate(length));
    allocated.ifPresent(
        extent -> {
          Layout.writeRoute(at(extent.start()), route, devmap);
          fill(extent.start() + 1, route.entries(), cursorIndexOfDevice);
        });
    return allocated;
  }

  private void fill(
      int start, List<List<Destination>> entries, IntUnaryOperator cursorIndexOfDevice) {
    List<List<Destination>> sorted =
        entries.stream().sorted(Comparator.comparingInt(e -> e.getFirst().device())).toList();
    int members = start + sorted.size();
    int runLength = 0;
    for (int i = sorted.size() - 1; i >= 0; i--) {
      List<Destination> entry = sorted.get(i);
      int device = entry.getFirst().device();
      runLength =
          runLength > 0 && sorted.get(i + 1).getFirst().device() == device ? runLength + 1 : 1;
      Layout.writeDestination(
          at(start + i), entry.getFirst(), runLength, cursorIndexOfDevice.applyAsInt(device));
      if (entry.size() > 1) {
        // Start at random, or a route that changes often would favour its first members.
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

  /** Frees a list after a grace period. No subscriber set may still point to it. */
  void retire(Extent list) {
    reclaimer.retire(() -> extents.free(list));
  }
}
