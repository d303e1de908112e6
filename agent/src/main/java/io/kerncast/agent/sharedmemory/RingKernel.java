package io.kerncast.agent.sharedmemory;

import io.kerncast.bpf.datapath.SharedRing;
import io.kerncast.linux.Descriptor;
import java.util.List;
import java.util.function.BiConsumer;

/** What the allocator needs of the kernel. A change may take some milliseconds. */
interface RingKernel {
  SharedRing addRing(int index);

  void removeRing(SharedRing ring);

  /** Creates a doorbell and returns its id. It is kept until {@link #install}. */
  int createDoorbell();

  /** Lets the programs ring the slots' doorbells, and then hands each slot its two descriptors. */
  void install(List<ReaderSlot> slots, BiConsumer<ReaderSlot, List<Descriptor>> offer);

  void uninstall(List<ReaderSlot> slots);

  /** Saves the slot's state for the next agent. */
  void store(ReaderSlot slot);

  boolean exists(int mapId);
}
