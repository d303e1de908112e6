package io.kerncast.bpf.datapath;

import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.Optional;

/** Hands out the entries of an array that the programs share. Entry 0 stands for none. */
final class Slots {
  private final MemorySegment entries;
  private final int entryBytes;
  private final Reclaimer reclaimer;
  private final BitSet taken = new BitSet();

  Slots(MemorySegment entries, int entryBytes, Reclaimer reclaimer) {
    this.entries = entries;
    this.entryBytes = entryBytes;
    this.reclaimer = reclaimer;
  }

  /** The index of an entry that is all zeros. */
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
