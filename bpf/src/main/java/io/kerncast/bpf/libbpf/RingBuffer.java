package io.kerncast.bpf.libbpf;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.kerncast.linux.Descriptor;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.util.function.Consumer;

/**
 * Reads a BPF ring buffer. It differs from libbpf's reader in that reading and releasing are two
 * steps, and that the data is mapped once, so it counts only once in the resident set.
 */
public final class RingBuffer {
  private static final VarHandle POSITION = JAVA_LONG.varHandle();
  private static final VarHandle LENGTH = JAVA_INT.varHandle();
  private static final int HEADER_BYTES = 8;
  private static final int BUSY = 1 << 31;
  private static final int DISCARDED = 1 << 30;

  private final MemorySegment consumer;
  private final MemorySegment producer;
  private final MemorySegment data;
  private long position;

  public RingBuffer(BpfMap map, int bytes, Arena arena) {
    int page = Descriptor.pageBytes();
    consumer = map.descriptor().map(page, arena);
    producer = map.descriptor().mapReadOnly(page, (long) page + bytes, arena);
    data = producer.asSlice(page);
    position = (long) POSITION.getAcquire(consumer, 0L);
  }

  /** The bytes that a record of this size takes in the ring. */
  public static int footprint(int recordBytes) {
    return (HEADER_BYTES + recordBytes + 7) & -8;
  }

  /** The bytes that have been written and not released. Any thread may ask. */
  public long usedBytes() {
    long released = (long) POSITION.getAcquire(consumer, 0L);
    return (long) POSITION.getAcquire(producer, 0L) - released;
  }

  /** Passes on a copy of each record that is complete and has not been read. */
  public void read(Consumer<byte[]> reader) {
    long mask = data.byteSize() - 1;
    for (long end = (long) POSITION.getAcquire(producer, 0L); position != end; ) {
      int header = (int) LENGTH.getAcquire(data, position & mask);
      if ((header & BUSY) != 0) {
        return;
      }
      int bytes = header & ~DISCARDED;
      if ((header & DISCARDED) == 0) {
        reader.accept(copy((position + HEADER_BYTES) & mask, bytes));
      }
      position += footprint(bytes);
    }
  }

  /** Frees the space of all records that have been read. */
  public void release() {
    POSITION.setVolatile(consumer, 0L, position);
  }

  private byte[] copy(long start, int bytes) {
    byte[] record = new byte[bytes];
    int beforeWrap = (int) Math.min(bytes, data.byteSize() - start);
    MemorySegment.copy(data, JAVA_BYTE, start, record, 0, beforeWrap);
    MemorySegment.copy(data, JAVA_BYTE, 0, record, beforeWrap, bytes - beforeWrap);
    return record;
  }
}
