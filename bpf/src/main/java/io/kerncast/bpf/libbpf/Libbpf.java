package io.kerncast.bpf.libbpf;

import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.IntSupplier;
import java.util.stream.Stream;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.libbpf_print_fn_t;

/** Loads the system's libbpf, and turns what it prints into the detail of an exception. */
final class Libbpf {
  private static final String FILE = "libbpf.so.1";
  private static final int LEVEL_WARN = 0;
  private static final int LOG_BYTES = 1 << 20;
  private static final int KEPT_CHARS = 4000;
  private static final ThreadLocal<StringBuilder> WARNINGS =
      ThreadLocal.withInitial(StringBuilder::new);
  private static boolean loaded;

  private Libbpf() {}

  /** The bindings' own loader ends the JVM if the library is missing, so it is not used. */
  static synchronized void load() {
    if (loaded) {
      return;
    }
    String machine = System.getProperty("os.arch", "").replace("amd64", "x86_64");
    Path library =
        Stream.of(
                "/usr/lib/" + machine + "-linux-gnu",
                "/usr/lib64",
                "/usr/lib",
                "/usr/local/lib64",
                "/usr/local/lib")
            .map(folder -> Path.of(folder, FILE))
            .filter(Files::exists)
            .findFirst()
            .orElseThrow(
                () ->
                    new SystemException(
                        "load " + FILE,
                        Errno.ENOENT,
                        "install libbpf 1.1 or later (Debian: libbpf1)"));
    try {
      System.load(library.toString());
    } catch (UnsatisfiedLinkError e) {
      throw new SystemException("load " + FILE, Errno.EINVAL, String.valueOf(e.getMessage()));
    }
    Lib.libbpf_set_print(libbpf_print_fn_t.allocate(Libbpf::print, Arena.global()));
    loaded = true;
  }

  /** Runs a call that returns a negated errno on failure. */
  static int check(String name, IntSupplier call) {
    load();
    StringBuilder warnings = WARNINGS.get();
    warnings.setLength(0);
    int result = call.getAsInt();
    if (result < 0) {
      throw new SystemException(name, -result, warnings.toString().strip());
    }
    return result;
  }

  private static int print(int level, MemorySegment format, MemorySegment arguments) {
    if (level == LEVEL_WARN) {
      try (Arena arena = Arena.ofConfined()) {
        MemorySegment text = arena.allocate(LOG_BYTES);
        Lib.vsnprintf(text, LOG_BYTES, format, arguments);
        // A verifier's log gives its reason last.
        StringBuilder warnings = WARNINGS.get().append(text.getString(0));
        warnings.delete(0, Math.max(0, warnings.length() - KEPT_CHARS));
      }
    }
    return 0;
  }
}
