package io.kerncast.agent.sharedmemory;

import io.kerncast.bpf.datapath.SharedRingMaps;
import io.kerncast.bpf.pins.ReaderStore;

/** One reader's slot in one ring, from the offer to the release. */
final class ReaderSlot {
  enum State {
    OFFERED,
    /** The routes name the slot, or soon will. */
    ACTIVE,
    /** The routes may still name it. */
    LEAVING,
    /** Nothing more is written for it. */
    LEFT
  }

  final int id;
  final Ring ring;
  final int number;
  final Reader reader;
  State state = State.OFFERED;

  /** Whether the reader has yet to give the slot back. */
  boolean held = true;

  /** Whether it was taken from a reader that did not answer. */
  boolean abandoned;

  /** When a slot that is leaving has left. */
  long leftNanos = Long.MAX_VALUE;

  ReaderSlot(int id, Ring ring, int number, Reader reader) {
    this.id = id;
    this.ring = ring;
    this.number = number;
    this.reader = reader;
  }

  boolean isWanted() {
    return state == State.OFFERED || state == State.ACTIVE;
  }

  SharedRingMaps.Slot inKernel() {
    return new SharedRingMaps.Slot(ring.shared, number);
  }

  ReaderStore.Entry stored() {
    return new ReaderStore.Entry(
        id,
        ring.shared.id(),
        number,
        state == State.ACTIVE,
        reader.sleeps,
        reader.endpoint,
        ring.interests.permissions().digest());
  }
}
