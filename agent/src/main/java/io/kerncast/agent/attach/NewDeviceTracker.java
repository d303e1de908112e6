package io.kerncast.agent.attach;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * Tracks which devices are too new for a clsact filter. A clsact qdisc on a pod's fresh veth would
 * make the CNI's bandwidth plugin fail to add its own, and a filter that a CNI adds after ours
 * would run before it.
 */
final class NewDeviceTracker {
  private static final long MIN_AGE_NANOS = Duration.ofSeconds(5).toNanos();

  private final Map<Integer, Long> oldEnoughAtNanos = new HashMap<>();
  private boolean started;

  /** Records the current devices. Those present at the first call are not treated as new. */
  void update(Set<Integer> devices) {
    long oldEnoughAt = System.nanoTime() + (started ? MIN_AGE_NANOS : 0);
    started = true;
    oldEnoughAtNanos.keySet().retainAll(devices);
    devices.forEach(device -> oldEnoughAtNanos.putIfAbsent(device, oldEnoughAt));
  }

  boolean isOldEnough(int device) {
    return oldEnoughAtNanos.getOrDefault(device, Long.MAX_VALUE) <= System.nanoTime();
  }
}
