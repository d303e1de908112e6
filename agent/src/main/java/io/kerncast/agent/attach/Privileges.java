package io.kerncast.agent.attach;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Whether this process may load and attach programs. */
public final class Privileges {
  private static final long NET_ADMIN = 1L << 12;
  private static final long SYS_ADMIN = 1L << 21;
  private static final long PERFMON = 1L << 38;
  private static final long BPF = 1L << 39;

  private Privileges() {}

  /** Names what is missing, if anything is. */
  public static Optional<String> shortfall() {
    try (Stream<String> lines = Files.lines(Path.of("/proc/self/status"))) {
      String line = lines.filter(each -> each.startsWith("CapEff:")).findFirst().orElseThrow();
      return shortfall(Long.parseUnsignedLong(line.substring("CapEff:".length()).strip(), 16));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static Optional<String> shortfall(long held) {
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
