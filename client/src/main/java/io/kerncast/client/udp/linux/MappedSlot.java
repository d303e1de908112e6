package io.kerncast.client.udp.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * The mappings of a shared ring and of one slot's doorbell. Only one thread may use or close it.
 */
public final class MappedSlot implements AutoCloseable {
  private static final VarHandle POSITION = JAVA_LONG.varHandle();

  private final ClientLibc libc = new ClientLibc();
  private final List<MemorySegment> mappings = new ArrayList<>();
  private final int doorbell;
  private final MemorySegment ring;
  private final MemorySegment consumer;
  private final MemorySegment producer;

  /** Takes both descriptors over, even if it fails. */
  public MappedSlot(int ringDescriptor, long ringBytes, int doorbell) throws IOException {
    this.doorbell = doorbell;
    int page = libc.call(ClientLibc.GETPAGESIZE, 0, 0, 0);
    try {
      ring = map(ringDescriptor, 0, ringBytes, false);
      consumer = map(doorbell, 0, page, true);
      producer = map(doorbell, page, page, false);
    } catch (IOException e) {
      close();
      throw e;
    } finally {
      libc.call(ClientLibc.CLOSE, ringDescriptor, 0, 0);
    }
  }

  private MemorySegment map(int descriptor, long offset, long bytes, boolean writable)
      throws IOException {
    mappings.add(libc.map(descriptor, offset, bytes, writable));
    return mappings.getLast();
  }

  public ByteBuffer ring() {
    return ring.asByteBuffer();
  }

  /** Readable while the doorbell is rung. */
  public int doorbell() {
    return doorbell;
  }

  /** Empties the doorbell, so that the next record rings it. Check the ring again afterwards. */
  public void resetDoorbell() {
    POSITION.setVolatile(consumer, 0L, (long) POSITION.getVolatile(producer, 0L));
  }

  @Override
  public void close() {
    mappings.forEach(each -> libc.call(ClientLibc.MUNMAP, each.address(), each.byteSize(), 0));
    libc.call(ClientLibc.CLOSE, doorbell, 0, 0);
  }
}
