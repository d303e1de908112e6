package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;

/** An array of {@code struct mmsghdr}, each with its own address, iovec and control buffer. */
final class MessageVector {
  private static final int HEADER_BYTES = 64;
  private static final int NAME = 0;
  private static final int NAME_LENGTH = 8;
  private static final int IOV = 16;
  private static final int IOV_COUNT = 24;
  private static final int CONTROL = 32;
  private static final int CONTROL_LENGTH = 40;
  private static final int RECEIVED_LENGTH = 56;

  private static final int NAME_BYTES = 32;
  private static final int IOVEC_BYTES = 16;
  private static final int CONTROL_BYTES = 192;
  static final int SOL_UDP = 17;
  static final int UDP_SEGMENT = 103;
  static final int CMSG_HEADER_BYTES = 16;

  private final MemorySegment headers;
  private final MemorySegment names;
  private final MemorySegment iovecs;
  private final MemorySegment controls;

  MessageVector(int size) {
    Arena arena = Arena.ofAuto();
    headers = arena.allocate((long) size * HEADER_BYTES, 8);
    names = arena.allocate((long) size * NAME_BYTES, 8);
    iovecs = arena.allocate((long) size * IOVEC_BYTES, 8);
    controls = arena.allocate((long) size * CONTROL_BYTES, 8);
    for (long i = 0; i < size; i++) {
      headers.set(JAVA_LONG, i * HEADER_BYTES + NAME, names.address() + i * NAME_BYTES);
      headers.set(JAVA_LONG, i * HEADER_BYTES + IOV, iovecs.address() + i * IOVEC_BYTES);
      headers.set(JAVA_LONG, i * HEADER_BYTES + IOV_COUNT, 1);
      headers.set(JAVA_LONG, i * HEADER_BYTES + CONTROL, controls.address() + i * CONTROL_BYTES);
    }
  }

  long address(long index) {
    return headers.address() + index * HEADER_BYTES;
  }

  void prepareSend(long index, byte[] name, byte[] control, long data, long dataBytes) {
    MemorySegment.copy(name, 0, names, JAVA_BYTE, index * NAME_BYTES, name.length);
    MemorySegment.copy(control, 0, controls, JAVA_BYTE, index * CONTROL_BYTES, control.length);
    prepare(index, name.length, control.length, data, dataBytes);
  }

  /** Makes the kernel split a prepared send into datagrams of this size, by UDP_SEGMENT. */
  void addSegmentSize(long index, int bytes) {
    controls.set(JAVA_SHORT, addControl(index, SOL_UDP, UDP_SEGMENT, Short.BYTES), (short) bytes);
  }

  /** Sets an option for one prepared send. */
  void addOption(long index, int level, int type, int value) {
    controls.set(JAVA_INT, addControl(index, level, type, Integer.BYTES), value);
  }

  /** Returns where the message's data goes, which is at most eight bytes. */
  private long addControl(long index, int level, int type, int dataBytes) {
    long length = headers.get(JAVA_LONG, index * HEADER_BYTES + CONTROL_LENGTH);
    long at = index * CONTROL_BYTES + length;
    controls.set(JAVA_LONG, at, (long) CMSG_HEADER_BYTES + dataBytes);
    controls.set(JAVA_INT, at + 8, level);
    controls.set(JAVA_INT, at + 12, type);
    headers.set(JAVA_LONG, index * HEADER_BYTES + CONTROL_LENGTH, length + CMSG_HEADER_BYTES + 8);
    return at + CMSG_HEADER_BYTES;
  }

  void prepareReceive(long index, long data, long dataBytes) {
    prepare(index, NAME_BYTES, CONTROL_BYTES, data, dataBytes);
  }

  private void prepare(long index, int nameBytes, int controlBytes, long data, long dataBytes) {
    headers.set(JAVA_INT, index * HEADER_BYTES + NAME_LENGTH, nameBytes);
    headers.set(JAVA_LONG, index * HEADER_BYTES + CONTROL_LENGTH, controlBytes);
    iovecs.set(JAVA_LONG, index * IOVEC_BYTES, data);
    iovecs.set(JAVA_LONG, index * IOVEC_BYTES + 8, dataBytes);
  }

  int receivedBytes(long index) {
    return headers.get(JAVA_INT, index * HEADER_BYTES + RECEIVED_LENGTH);
  }

  ByteBuffer name(long index) {
    return names.asSlice(index * NAME_BYTES, NAME_BYTES).asByteBuffer();
  }

  /** The data of the received control message of this level and type. */
  Optional<ByteBuffer> control(long index, int level, int type) {
    long length = headers.get(JAVA_LONG, index * HEADER_BYTES + CONTROL_LENGTH);
    MemorySegment all = controls.asSlice(index * CONTROL_BYTES, length);
    for (long at = 0; at + CMSG_HEADER_BYTES <= length; at += (all.get(JAVA_LONG, at) + 7) & -8) {
      if (all.get(JAVA_INT, at + 8) == level && all.get(JAVA_INT, at + 12) == type) {
        return Optional.of(
            all.asSlice(at + CMSG_HEADER_BYTES).asByteBuffer().order(ByteOrder.nativeOrder()));
      }
    }
    return Optional.empty();
  }
}
