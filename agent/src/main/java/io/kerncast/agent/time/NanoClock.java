package io.kerncast.agent.time;

/**
 * A monotonic clock. A running agent must use {@link System#nanoTime}, because the BPF programs
 * compare leases with the same clock.
 */
public interface NanoClock {
  long nanoTime();
}
