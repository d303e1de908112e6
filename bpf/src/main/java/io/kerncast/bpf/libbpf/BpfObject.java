package io.kerncast.bpf.libbpf;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SystemException;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import me.bechberger.ebpf.bpf.raw.Lib;

/**
 * A compiled BPF object file, whose maps can be resized before it is loaded. The maps and programs
 * that it returns stay valid after it is closed.
 */
public final class BpfObject implements AutoCloseable {
  private final Arena arena = Arena.ofConfined();
  private final String file;
  private final MemorySegment object;

  /** Opens an object from the class path. Needs no privilege. */
  public BpfObject(String file) {
    this.file = file;
    Libbpf.load();
    try (InputStream in = BpfObject.class.getResourceAsStream("/io/kerncast/bpf/" + file)) {
      MemorySegment elf =
          arena.allocateFrom(JAVA_BYTE, Objects.requireNonNull(in, file).readAllBytes());
      object = found(Lib.bpf_object__open_mem(elf, elf.byteSize(), MemorySegment.NULL), "open");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public void resize(String map, int entries) {
    Libbpf.check("resize " + map, () -> Lib.bpf_map__set_max_entries(findMap(map), entries));
  }

  /** Makes the programs use an existing map in place of a new one. */
  public void reuse(String map, BpfMap existing) {
    Libbpf.check(
        "reuse " + map, () -> Lib.bpf_map__reuse_fd(findMap(map), existing.descriptor().number()));
  }

  public void load() {
    Libbpf.check("load " + file, () -> Lib.bpf_object__load(object));
  }

  public BpfMap map(String name) {
    return new BpfMap(name, Descriptor.duplicate(Lib.bpf_map__fd(findMap(name))));
  }

  public List<String> programNames() {
    return Stream.iterate(
            Lib.bpf_object__next_program(object, MemorySegment.NULL),
            program -> program.address() != 0,
            program -> Lib.bpf_object__next_program(object, program))
        .map(program -> Lib.bpf_program__name(program).getString(0))
        .toList();
  }

  public BpfProgram program(String name) {
    MemorySegment program =
        found(Lib.bpf_object__find_program_by_name(object, arena.allocateFrom(name)), name);
    return new BpfProgram(name, Descriptor.duplicate(Lib.bpf_program__fd(program)));
  }

  /** libbpf's {@code struct btf} for the object's types. */
  public MemorySegment types() {
    return found(Lib.bpf_object__btf(object), "BTF");
  }

  private MemorySegment findMap(String name) {
    return found(Lib.bpf_object__find_map_by_name(object, arena.allocateFrom(name)), name);
  }

  private MemorySegment found(MemorySegment pointer, String what) {
    if (pointer.address() == 0) {
      throw new SystemException(file + ": " + what, Errno.ENOENT);
    }
    return pointer;
  }

  @Override
  public void close() {
    Lib.bpf_object__close(object);
    arena.close();
  }
}
