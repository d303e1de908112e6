package io.kerncast.lab;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Reads facts about this machine and its processes from /proc, and finds programs on the PATH. */
public final class Proc {
  private static final long NANOS_PER_TICK = 10_000_000;

  private Proc() {}

  public static String read(String path) {
    // A sysctl's file returns its value only to the first read, so that read must be large enough.
    try (InputStream in = new FileInputStream("/proc/" + path)) {
      return new String(in.readNBytes(Integer.MAX_VALUE), UTF_8);
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  /** The pattern's first group, in the first line that has it. */
  public static Optional<String> find(String path, String pattern) {
    return Pattern.compile(pattern, Pattern.MULTILINE)
        .matcher(read(path))
        .results()
        .map(each -> each.group(1))
        .findFirst();
  }

  /** Returns the steal time: how long a hypervisor has withheld CPUs that had work. */
  public static long stolenNanos() {
    return Long.parseLong(find("stat", "^cpu(?: +\\d+){7} +(\\d+)").orElse("0")) * NANOS_PER_TICK;
  }

  /**
   * Waits until a process uses no CPU, as when its JIT compiler has finished, or until the timeout.
   */
  public static void awaitIdle(long pid, Duration atMost) {
    Supplier<Optional<Duration>> used =
        () -> ProcessHandle.of(pid).flatMap(process -> process.info().totalCpuDuration());
    for (long end = System.nanoTime() + atMost.toNanos(); System.nanoTime() < end; ) {
      Optional<Duration> before = used.get();
      LockSupport.parkNanos(50_000_000);
      if (used.get().equals(before)) {
        return;
      }
    }
  }

  /** A size in a process's status, such as VmRSS. */
  public static long statusBytes(long pid, String field) {
    return 1024 * Long.parseLong(find(pid + "/status", "^" + field + ":\\s+(\\d+)").orElse("0"));
  }

  /** A process's resident memory, and that of the BPF maps which it holds. */
  public static long memoryBytes(long pid) {
    return statusBytes(pid, "VmRSS") + mapBytes(pid);
  }

  public static long mapBytes(long pid) {
    Pattern map = Pattern.compile("(?s)memlock:\\s+(\\d+).*map_id:\\s+(\\d+)");
    Map<String, Long> maps = new HashMap<>();
    for (String descriptor : list(pid + "/fdinfo")) {
      try {
        map.matcher(read(pid + "/fdinfo/" + descriptor))
            .results()
            .forEach(each -> maps.put(each.group(2), Long.parseLong(each.group(1))));
      } catch (LabException closedMeanwhile) {
        // A closed descriptor holds no map.
      }
    }
    return maps.values().stream().mapToLong(Long::longValue).sum();
  }

  public static List<String> list(String folder) {
    try (Stream<Path> entries = Files.list(Path.of("/proc", folder))) {
      return entries.map(entry -> entry.getFileName().toString()).toList();
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  public static long maxOpenFiles() {
    return find("self/limits", "^Max open files +(\\d+)")
        .map(Long::parseLong)
        .orElse(Long.MAX_VALUE);
  }

  public static Optional<Path> program(String name) {
    return Stream.of(System.getenv().getOrDefault("PATH", "").split(":", -1))
        .map(folder -> Path.of(folder, name))
        .filter(Files::isExecutable)
        .findFirst();
  }
}
