package io.kerncast.agent.attach;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Checks that this process has the capabilities to load and attach BPF programs. */
public final class Privileges {
  private static final long NET_ADMIN = 1L << 12;
  private static final long SYS_ADMIN = 1L << 21;
  private static final long PERFMON = 1L << 38;
  private static final long BPF = 1L << 39;

  private Privileges() {}

  /** A message that names the missing capabilities, or empty if there are none. */
  public static Optional<String> missingCapabilities() {
    return missingCapabilities(effective());
  }

  /** Whether this process may enter other namespaces, and open any BPF map by its id. */
  public static boolean hasSysAdmin() {
    return (effective() & SYS_ADMIN) != 0;
  }

  private static long effective() {
    try (Stream<String> lines = Files.lines(Path.of("/proc/self/status"))) {
      String line = lines.filter(each -> each.startsWith("CapEff:")).findFirst().orElseThrow();
      return Long.parseUnsignedLong(line.substring("CapEff:".length()).strip(), 16);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static Optional<String> missingCapabilities(long held) {
    List<String> missing = new ArrayList<>();
    if ((held & (BPF | SYS_ADMIN)) == 0) {
      missing.add("CAP_BPF");
    }
    if ((held & (PERFMON | SYS_ADMIN)) == 0) {
      missing.add("CAP_PERFMON");
    }
    if ((held & NET_ADMIN) == 0) {
      missing.add("CAP_NET_ADMIN");
    }
    return missing.isEmpty()
        ? Optional.empty()
        : Optional.of("the process lacks " + String.join(", ", missing));
  }
}
