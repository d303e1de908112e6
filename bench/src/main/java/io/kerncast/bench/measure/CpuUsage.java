package io.kerncast.bench.measure;

import io.kerncast.bench.baseline.ProcessCpuClock;
import io.kerncast.lab.Proc;
import java.util.HashMap;
import java.util.Map;

/**
 * The CPU time that each process, kernel threads included, had used at one moment.
 *
 * <p>The totals in /proc/stat would be simpler, but the kernel samples them at its timer tick. A
 * load with a period of 1 ms keeps in step with that tick, and reads as anything from 0 to 100%.
 */
record CpuUsage(Map<Long, Long> nanosByPid) {
  static CpuUsage now() {
    Map<Long, Long> nanosByPid = new HashMap<>();
    for (String entry : Proc.list("")) {
      if (Character.isDigit(entry.charAt(0))) {
        long pid = Long.parseLong(entry);
        ProcessCpuClock.nanos(pid).ifPresent(nanos -> nanosByPid.put(pid, nanos));
      }
    }
    return new CpuUsage(nanosByPid);
  }

  /**
   * Returns the CPU time used since an earlier reading. A process that started meanwhile counts in
   * full, and one that ended does not count.
   */
  long nanosSince(CpuUsage earlier) {
    return nanosByPid.entrySet().stream()
        .mapToLong(
            it -> Math.max(0, it.getValue() - earlier.nanosByPid.getOrDefault(it.getKey(), 0L)))
        .sum();
  }
}
