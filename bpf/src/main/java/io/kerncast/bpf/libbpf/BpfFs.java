package io.kerncast.bpf.libbpf;

import io.kerncast.linux.Descriptor;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import me.bechberger.ebpf.bpf.raw.Lib;

/** Pins BPF objects in a bpffs, which keeps them alive without a process, and opens such pins. */
public final class BpfFs {
  private BpfFs() {}

  public static void pin(Descriptor object, Path path) {
    try (Arena arena = Arena.ofConfined()) {
      Libbpf.check(
          "pin " + path,
          () -> Lib.bpf_obj_pin(object.number(), arena.allocateFrom(path.toString())));
    }
  }

  public static Descriptor open(Path path) {
    Libbpf.load();
    try (Arena arena = Arena.ofConfined()) {
      return new Descriptor("open " + path, Lib.bpf_obj_get(arena.allocateFrom(path.toString())));
    }
  }
}
