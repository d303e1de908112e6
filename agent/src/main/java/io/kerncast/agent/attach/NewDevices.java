package io.kerncast.agent.attach;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * Which devices are new. A clsact qdisc on a pod's fresh veth would make the CNI's bandwidth plugin
 * fail to add its own, and a filter that a CNI adds after ours would run before it.
 */
final class NewDevices {
  private static final long SETTLING_NANOS = Duration.ofSeconds(5).toNanos();

  private final Map<Integer, Long> settledAtNanos = new HashMap<>();
  private boolean started;

  /** The devices of the first call count as settled. */
  void see(Set<Integer> devices) {
    long settledAt = System.nanoTime() + (started ? SETTLING_NANOS : 0);
    started = true;
    settledAtNanos.keySet().retainAll(devices);
    devices.forEach(device -> settledAtNanos.putIfAbsent(device, settledAt));
  }

  boolean isSettled(int device) {
    return settledAtNanos.getOrDefault(device, Long.MAX_VALUE) <= System.nanoTime();
  }
}
