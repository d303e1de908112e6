package io.kerncast.bpf.datapath;

import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.Optional;

/** Allocates the entries of an array that is shared with the programs. Entry 0 means "none". */
final class SlotAllocator {
  private final MemorySegment entries;
  private final int entryBytes;
  private final RcuReclaimer reclaimer;
  private final BitSet taken = new BitSet();

  SlotAllocator(MemorySegment entries, int entryBytes, RcuReclaimer reclaimer) {
    this.entries = entries;
    this.entryBytes = entryBytes;
    this.reclaimer = reclaimer;
  }

  /** Returns the index of a zeroed entry, or empty if the array is full. */
  Optional<Integer> take() {
    Optional<Integer> slot =
        reclaimer.allocate(
            () ->
                Optional.of(taken.nextClearBit(1))
                    .filter(i -> i < entries.byteSize() / entryBytes));
    slot.ifPresent(
        index -> {
          taken.set(index);
          at(index).fill((byte) 0);
        });
    return slot;
  }

  MemorySegment at(long slot) {
    return entries.asSlice(slot * entryBytes, entryBytes);
  }

  void retire(int slot) {
    reclaimer.retire(() -> taken.clear(slot));
  }
}
