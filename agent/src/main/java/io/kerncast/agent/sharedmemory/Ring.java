package io.kerncast.agent.sharedmemory;

import io.kerncast.bpf.datapath.SharedRing;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/** A shared ring and its slots. */
final class Ring {
  final SharedRing shared;
  final List<ReaderSlot> slots = new ArrayList<>();

  /** Those of its readers. They change only while it has one reader, and keep their permissions. */
  Interests interests;

  /** A retired ring takes no reader, and loses those that it has. */
  boolean retired;

  private final BitSet taken = new BitSet();

  Ring(SharedRing shared, Interests interests) {
    this.shared = shared;
    this.interests = interests;
  }

  boolean hasRoom() {
    return !retired && taken.cardinality() < SharedRing.SLOTS;
  }

  int firstFreeSlot() {
    return taken.nextClearBit(0);
  }

  void add(ReaderSlot slot) {
    slots.add(slot);
    taken.set(slot.number);
  }

  /** The number stays taken if the slot's reader may still look for its records. */
  void remove(ReaderSlot slot) {
    slots.remove(slot);
    taken.set(slot.number, slot.abandoned);
  }

  boolean isOnlyFor(Reader reader) {
    return slots.stream().allMatch(slot -> slot.reader.equals(reader) || !slot.isWanted());
  }
}
