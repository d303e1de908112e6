package io.kerncast.agent.sharedmemory;

import io.kerncast.bpf.datapath.SharedRing;
import io.kerncast.bpf.datapath.SharedRingMaps;
import io.kerncast.linux.SystemException;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The node's rings. It finds a ring for a reader, and makes and frees rings and their slots. */
final class RingPool {
  /** A reader cannot have a slot. The message says why. */
  static final class NoSlotException extends Exception {
    NoSlotException(String cause) {
      super(cause, null, false, false);
    }
  }

  private final RingKernel kernel;
  private final MemoryBudget budget = new MemoryBudget();
  private final SortedMap<Integer, Ring> rings = new TreeMap<>();

  RingPool(RingKernel kernel) {
    this.kernel = kernel;
  }

  /** Counts the maps of an earlier agent. Those without a payer only wait to be freed. */
  void inherit(Map<Integer, Integer> bytesById, Map<Integer, InetAddress> payers) {
    bytesById.forEach((id, bytes) -> budget.charge(id, bytes, payers.get(id)));
    bytesById.keySet().stream().filter(id -> !payers.containsKey(id)).forEach(budget::onRemoved);
  }

  void add(Ring ring) {
    rings.put(ring.shared.index(), ring);
  }

  /** Retires the rings that no longer fit. */
  void setSize(long bytes) {
    budget.setSize(bytes);
    long kept = 0;
    for (Ring ring : rings.values()) {
      kept +=
          ring.retired
              ? 0
              : SharedRing.BYTES + (long) ring.slots.size() * SharedRingMaps.DOORBELL_BYTES;
      ring.retired |= !budget.fits(kept);
    }
  }

  /** The first ring whose readers have these interests, if it has room or is {@code own}. */
  Optional<Ring> matching(Interests interests, @Nullable Ring own) {
    return rings.values().stream()
        .filter(ring -> (ring.hasRoom() || ring.equals(own)) && ring.interests.equals(interests))
        .findFirst();
  }

  /** Takes a slot in a matching ring, or else in a new one. */
  ReaderSlot take(Reader reader, Interests interests) throws NoSlotException {
    InetAddress payer = reader.endpoint.getAddress();
    Ring ring = matching(interests, null).orElse(null);
    Optional<String> refusal =
        budget.refusal(
            payer, SharedRingMaps.DOORBELL_BYTES + (ring == null ? SharedRing.BYTES : 0));
    if (refusal.isPresent()) {
      throw new NoSlotException(refusal.get());
    }
    try {
      ring = ring != null ? ring : create(interests, payer);
      ReaderSlot slot = new ReaderSlot(kernel.createDoorbell(), ring, ring.firstFreeSlot(), reader);
      budget.charge(slot.id, SharedRingMaps.DOORBELL_BYTES, payer);
      ring.add(slot);
      return slot;
    } catch (SystemException e) {
      throw new NoSlotException(String.valueOf(e.getMessage()));
    }
  }

  private Ring create(Interests interests, InetAddress payer) throws NoSlotException {
    int index =
        IntStream.range(0, SharedRing.MAX_RINGS)
            .filter(each -> !rings.containsKey(each))
            .findFirst()
            .orElseThrow(
                () -> new NoSlotException("the node has " + SharedRing.MAX_RINGS + " rings"));
    Ring ring = new Ring(kernel.addRing(index), interests);
    budget.charge(ring.shared.id(), SharedRing.BYTES, payer);
    add(ring);
    return ring;
  }

  /** Frees the slots, and every ring that has none left. */
  void free(List<ReaderSlot> slots) {
    if (!slots.isEmpty()) {
      kernel.uninstall(slots);
    }
    for (ReaderSlot slot : slots) {
      slot.ring.remove(slot);
      budget.onRemoved(slot.id);
    }
    for (Ring ring : rings.values().stream().filter(each -> each.slots.isEmpty()).toList()) {
      rings.remove(ring.shared.index());
      kernel.removeRing(ring.shared);
      budget.onRemoved(ring.shared.id());
    }
    budget.refund(kernel::exists);
  }

  long usedBytes() {
    return budget.usedBytes();
  }
}
