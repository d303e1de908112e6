package io.kerncast.agent.sharedmemory;

import java.net.InetAddress;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps rings and doorbells within {@code sharedMemory.size}. Each counts until the kernel has
 * freed it, so a reader that holds on to an old one gains nothing.
 */
final class MemoryBudget {
  /** An address may always have two rings and some doorbells, so that its readers can move. */
  private static final long MIN_SHARE_BYTES = 10 << 20;

  private static final int SHARES = 4;

  /** {@code payer} is null for what an earlier agent has removed. */
  private record Charge(int bytes, @Nullable InetAddress payer) {}

  private final Map<Integer, Charge> charges = new HashMap<>();
  private final Set<Integer> removed = new HashSet<>();
  private long sizeBytes;

  void setSize(long bytes) {
    sizeBytes = bytes;
  }

  /** Why the address cannot have this many more bytes. */
  Optional<String> refusal(InetAddress payer, long bytes) {
    if (sizeBytes == 0) {
      return Optional.of(SharedMemoryService.DISABLED);
    }
    if (usedBytes() + bytes > sizeBytes) {
      return Optional.of("the node has used up sharedMemory.size");
    }
    long own = sum(charges.values().stream().filter(charge -> payer.equals(charge.payer())));
    return own + bytes > Math.max(MIN_SHARE_BYTES, sizeBytes / SHARES)
        ? Optional.of("this address has used up its quarter of sharedMemory.size")
        : Optional.empty();
  }

  void charge(int id, int bytes, @Nullable InetAddress payer) {
    charges.put(id, new Charge(bytes, payer));
  }

  /** Notes that the agent has let go of a map. */
  void onRemoved(int id) {
    removed.add(id);
  }

  /** Takes the removed maps that the kernel has freed off the count. */
  void refund(IntPredicate exists) {
    List<Integer> freed = removed.stream().filter(id -> !exists.test(id)).toList();
    freed.forEach(charges::remove);
    freed.forEach(removed::remove);
  }

  long usedBytes() {
    return sum(charges.values().stream());
  }

  boolean fits(long bytes) {
    return bytes <= sizeBytes;
  }

  private static long sum(Stream<Charge> charges) {
    return charges.mapToLong(Charge::bytes).sum();
  }
}
