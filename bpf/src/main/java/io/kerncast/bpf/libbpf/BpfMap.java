package io.kerncast.bpf.libbpf;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SocketAddresses;
import io.kerncast.linux.SystemException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.ToIntBiFunction;
import me.bechberger.ebpf.bpf.raw.Lib;
import me.bechberger.ebpf.bpf.raw.bpf_map_create_opts;
import me.bechberger.ebpf.bpf.raw.bpf_map_info;

/** A handle to a BPF map. Each key and value is a whole buffer, whatever its position. */
public record BpfMap(String name, Descriptor descriptor) implements AutoCloseable {
  private static final int HASH = 1;
  private static final int LRU_HASH = 9;
  private static final int NO_PREALLOC = 1;
  private static final int MMAPABLE = 1 << 10;
  private static final int RINGBUF = 27;
  public static final int ARRAY = 2;
  public static final int PERCPU_ARRAY = 6;
  public static final int ARRAY_OF_MAPS = 12;
  public static final int DEVMAP = 14;

  public static BpfMap createArray(String name, int type, int valueBytes, int entries) {
    return create(name, type, Integer.BYTES, valueBytes, entries, 0, 0);
  }

  /** An array that can be mapped into memory. */
  public static BpfMap createSharedArray(String name, int valueBytes, int entries) {
    return create(name, ARRAY, Integer.BYTES, valueBytes, entries, MMAPABLE, 0);
  }

  public static BpfMap createRingBuffer(String name, int bytes) {
    return create(name, RINGBUF, 0, 0, bytes, 0, 0);
  }

  /** Creates a hash map without preallocation. */
  public static BpfMap createHash(String name, int keyBytes, int valueBytes, int entries) {
    return create(name, HASH, keyBytes, valueBytes, entries, NO_PREALLOC, 0);
  }

  public static BpfMap createLruHash(String name, int keyBytes, int valueBytes, int entries) {
    return create(name, LRU_HASH, keyBytes, valueBytes, entries, 0, 0);
  }

  public static BpfMap createOuter(String name, BpfMap template, int entries) {
    return create(
        name,
        ARRAY_OF_MAPS,
        Integer.BYTES,
        Integer.BYTES,
        entries,
        0,
        template.descriptor.number());
  }

  private static BpfMap create(
      String name, int type, int keyBytes, int valueBytes, int entries, int flags, int inner) {
    Libbpf.load();
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment options = bpf_map_create_opts.allocate(arena);
      bpf_map_create_opts.sz(options, options.byteSize());
      bpf_map_create_opts.map_flags(options, flags);
      bpf_map_create_opts.inner_map_fd(options, inner);
      int result =
          Lib.bpf_map_create(
              type, arena.allocateFrom(name), keyBytes, valueBytes, entries, options);
      return new BpfMap(name, new Descriptor("create the BPF map " + name, result));
    }
  }

  /** What the kernel tells about a map. */
  public record Description(int id, int type, String name) {}

  /** Opens any map of the machine, which needs CAP_SYS_ADMIN. Empty if it no longer exists. */
  public static Optional<BpfMap> openById(int id) {
    Libbpf.load();
    int result = Lib.bpf_map_get_fd_by_id(id);
    return result == -Errno.ENOENT
        ? Optional.empty()
        : Optional.of(new BpfMap("" + id, new Descriptor("open the BPF map " + id, result)));
  }

  /** Lists all maps of the machine, which needs CAP_SYS_ADMIN. */
  public static List<Description> describeAll() {
    List<Description> all = new ArrayList<>();
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment id = arena.allocate(JAVA_INT);
      while (Lib.bpf_map_get_next_id(id.get(JAVA_INT, 0), id) == 0) {
        openById(id.get(JAVA_INT, 0))
            .ifPresent(
                map -> {
                  try (map) {
                    all.add(map.describe());
                  }
                });
      }
    }
    return all;
  }

  private Description describe() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment info = BpfProgram.info(descriptor, bpf_map_info.allocate(arena));
      return new Description(
          bpf_map_info.id(info), bpf_map_info.type(info), bpf_map_info.name(info).getString(0));
    }
  }

  public int id() {
    return describe().id();
  }

  /** Forbids all writes, except by programs. */
  public void freeze() {
    check("freeze", Lib.bpf_map_freeze(descriptor.number()));
  }

  /** The ids of an outer map's inner maps, by index. */
  public Map<Integer, Integer> innerIds(int entries) {
    Map<Integer, Integer> ids = new HashMap<>();
    ByteBuffer id = index(0);
    for (int i = 0; i < entries; i++) {
      if (call(index(i), id, (k, v) -> Lib.bpf_map_lookup_elem(descriptor.number(), k, v)) == 0) {
        ids.put(i, id.getInt(0));
      }
    }
    return ids;
  }

  public static int possibleCpus() {
    return Libbpf.check("count CPUs", Lib::libbpf_num_possible_cpus);
  }

  /** An array's key, or any other four-byte value. */
  public static ByteBuffer index(int index) {
    return SocketAddresses.struct(Integer.BYTES).putInt(0, index);
  }

  public void put(ByteBuffer key, ByteBuffer value) {
    check(
        "update",
        call(key, value, (k, v) -> Lib.bpf_map_update_elem(descriptor.number(), k, v, 0)));
  }

  /** Sets four-byte values by index in one call; an outer map then waits for RCU just once. */
  public void putAll(int[] indexes, int[] values) {
    try (Arena arena = Arena.ofConfined()) {
      check(
          "update",
          Lib.bpf_map_update_batch(
              descriptor.number(),
              arena.allocateFrom(JAVA_INT, indexes),
              arena.allocateFrom(JAVA_INT, values),
              arena.allocateFrom(JAVA_INT, indexes.length),
              MemorySegment.NULL));
    }
  }

  /** Reads an entry that exists into {@code value}. */
  public void read(ByteBuffer key, ByteBuffer value) {
    check("read", call(key, value, (k, v) -> Lib.bpf_map_lookup_elem(descriptor.number(), k, v)));
  }

  /** Reads every entry of a map that nobody else is changing. */
  public void forEach(int keyBytes, int valueBytes, BiConsumer<ByteBuffer, ByteBuffer> reader) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment key = arena.allocate(keyBytes);
      int result = Lib.bpf_map_get_next_key(descriptor.number(), MemorySegment.NULL, key);
      for (;
          result != -Errno.ENOENT;
          result = Lib.bpf_map_get_next_key(descriptor.number(), key, key)) {
        check("list", result);
        ByteBuffer copy = SocketAddresses.struct(keyBytes).put(0, key.toArray(JAVA_BYTE));
        ByteBuffer value = SocketAddresses.struct(valueBytes);
        read(copy, value);
        reader.accept(copy, value);
      }
    }
  }

  /** Does nothing if there is no such entry. */
  public void remove(ByteBuffer key) {
    int result =
        call(
            key, ByteBuffer.allocate(0), (k, _) -> Lib.bpf_map_delete_elem(descriptor.number(), k));
    if (result != -Errno.ENOENT) {
      check("delete from", result);
    }
  }

  private static int call(
      ByteBuffer key, ByteBuffer value, ToIntBiFunction<MemorySegment, MemorySegment> call) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment nativeValue = arena.allocateFrom(JAVA_BYTE, bytes(value));
      int result = call.applyAsInt(arena.allocateFrom(JAVA_BYTE, bytes(key)), nativeValue);
      value.put(0, nativeValue.asByteBuffer(), 0, value.capacity());
      return result;
    }
  }

  private static byte[] bytes(ByteBuffer buffer) {
    byte[] bytes = new byte[buffer.capacity()];
    buffer.get(0, bytes);
    return bytes;
  }

  private void check(String verb, int result) {
    if (result < 0) {
      throw new SystemException(verb + " the BPF map " + name, -result);
    }
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
