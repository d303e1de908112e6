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
 * device, then its rings, its groups' members and its tunnels' peers. A list is never edited,
 * because copies in flight still read it after its route has changed.
 */
final class DestinationLists {
  /** A list in the array, with the lists of senders that it refers to. */
  record Written(Extent extent, List<List<IpPrefix>> prefixLists) {}

  private final MemorySegment array;
  private final PrefixLists prefixLists;
  private final ExtentAllocator extents;
  private final RcuReclaimer reclaimer;
  private final SplittableRandom random = new SplittableRandom();

  DestinationLists(MemorySegment array, PrefixLists prefixLists, RcuReclaimer reclaimer) {
    this.prefixLists = prefixLists;
    this.array = array;
    this.reclaimer = reclaimer;
    extents = new ExtentAllocator((int) (array.byteSize() / Layout.DESTINATION.bytes()));
    // Index 0 stands for no list.
    var _ = extents.allocate(1);
  }

  /** Empty if the maps are full. */
  Optional<Written> write(Route route, int devmap, IntUnaryOperator cursorIndexOfDevice) {
    List<List<IpPrefix>> senders = route.prefixLists();
    if (!prefixLists.acquireAll(senders)) {
      return Optional.empty();
    }
    int members = route.groups().stream().mapToInt(List::size).sum();
    int length =
        1 + route.entries().size() + route.rings().size() + members + (int) route.tunnels();
    Extent extent = reclaimer.allocate(() -> extents.allocate(length)).orElse(null);
    if (extent == null) {
      prefixLists.releaseAll(senders);
      return Optional.empty();
    }
    Layout.writeRoute(at(extent.start()), route, devmap);
    fill(extent.start() + 1, route, cursorIndexOfDevice);
    return Optional.of(new Written(extent, senders));
  }

  private void fill(int start, Route route, IntUnaryOperator cursorIndexOfDevice) {
    List<List<Destination>> sorted =
        route.entries().stream()
            .sorted(Comparator.comparingInt(e -> e.getFirst().device()))
            .toList();
    int free = start + sorted.size();
    for (RingTarget ring : route.rings()) {
      at(free++).put(SharedRingLayout.encode(ring));
    }
    int runLength = 0;
    for (int i = sorted.size() - 1; i >= 0; i--) {
      List<Destination> entry = sorted.get(i);
      int device = entry.getFirst().device();
      runLength =
          runLength > 0 && sorted.get(i + 1).getFirst().device() == device ? runLength + 1 : 1;
      Layout.writeDestination(
          at(start + i), entry.getFirst(), runLength, cursorIndexOfDevice.applyAsInt(device));
      free =
          Route.isGroup(entry)
              ? writeGroup(start + i, entry, free)
              : writeTunnel(start + i, entry.getFirst(), free);
    }
  }

  /** Returns the next free index. */
  private int writeGroup(int index, List<Destination> members, int first) {
    Selection selection = members.getFirst().selection();
    // Start at random, or a route that changes often would favour its first members.
    long roundRobin = random.nextLong((long) members.size() * selection.sampleOneIn());
    Layout.writeGroup(
        at(index),
        first,
        members.size(),
        roundRobin,
        selection,
        prefixLists.numberOf(selection.senders()));
    int free = first + members.size();
    for (int i = 0; i < members.size(); i++) {
      Layout.writeDestination(at(first + (long) i), members.get(i), 0, 0);
      free = writeTunnel(first + i, members.get(i), free);
    }
    return free;
  }

  /** Adds the destination's peer, if it has one. Returns the next free index. */
  private int writeTunnel(int index, Destination destination, int free) {
    if (destination.tunnel() == null) {
      return free;
    }
    Layout.writeDestination(at(free), destination.tunnel(), 0, 0);
    Layout.writeTunneled(at(index), free);
    return free + 1;
  }

  private ByteBuffer at(long index) {
    int bytes = Layout.DESTINATION.bytes();
    return array.asSlice(index * bytes, bytes).asByteBuffer();
  }

  /** Frees a list after a grace period. No subscriber set may still point to it. */
  void retire(Written list) {
    prefixLists.releaseAll(list.prefixLists());
    reclaimer.retire(() -> extents.free(list.extent()));
  }
}
