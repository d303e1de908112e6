package io.kerncast.agent.metrics;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Reads the drop count of the kernel's per-CPU backlog queues, in which packets sent into a veth
 * wait. The count covers the whole machine, not only the broker.
 */
public final class SoftnetBacklog {
  private SoftnetBacklog() {}

  /** Since boot; 0 if the kernel does not tell. */
  public static long drops() {
    try {
      return drops(Files.readAllLines(Path.of("/proc/self/net/softnet_stat")));
    } catch (IOException e) {
      return 0;
    }
  }

  static long drops(List<String> cpus) {
    return cpus.stream().mapToLong(cpu -> Long.parseLong(cpu.split(" ", 3)[1], 16)).sum();
  }
}
