package io.kerncast.client.udp.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * An array of {@code struct mmsghdr}, each with one buffer and room for one control message. The
 * first also serves as a {@code struct msghdr}.
 */
final class MessageHeaders {
  static final int SOL_UDP = 17;
  static final int UDP_SEGMENT = 103;
  static final int UDP_GRO = 104;

  // struct mmsghdr
  private static final long HEADER_BYTES = 64;
  private static final long MSG_IOV = 16;
  private static final long MSG_IOVLEN = 24;
  private static final long MSG_CONTROL = 32;
  private static final long MSG_CONTROLLEN = 40;
  private static final long MSG_LEN = 56;

  // struct iovec
  private static final long IOVEC_BYTES = 16;
  private static final long IOV_LEN = 8;

  // struct cmsghdr, with its value
  private static final long CONTROL_BYTES = 24;
  private static final long CMSG_LEVEL = 8;
  private static final long CMSG_TYPE = 12;
  private static final long CMSG_DATA = 16;

  private final int count;
  private final MemorySegment memory;

  MessageHeaders(int count) {
    this.count = count;
    memory = Arena.ofAuto().allocate(count * (HEADER_BYTES + IOVEC_BYTES + CONTROL_BYTES), 8);
    for (int i = 0; i < count; i++) {
      memory.set(JAVA_LONG, i * HEADER_BYTES + MSG_IOV, address() + iovec(i));
      memory.set(JAVA_LONG, i * HEADER_BYTES + MSG_IOVLEN, 1);
      memory.set(JAVA_LONG, i * HEADER_BYTES + MSG_CONTROL, address() + control(i));
    }
  }

  private long iovec(int index) {
    return count * HEADER_BYTES + index * IOVEC_BYTES;
  }

  private long control(int index) {
    return iovec(count) + index * CONTROL_BYTES;
  }

  long address() {
    return memory.address();
  }

  void setBuffer(int index, long address, int length) {
    memory.set(JAVA_LONG, iovec(index), address);
    memory.set(JAVA_LONG, iovec(index) + IOV_LEN, length);
  }

  /**
   * Makes the kernel send the first message as datagrams of this length, or whole if the length is
   * 0.
   */
  void setSegmentBytes(int bytes) {
    memory.set(JAVA_LONG, MSG_CONTROLLEN, bytes == 0 ? 0 : CONTROL_BYTES);
    memory.set(JAVA_LONG, control(0), CMSG_DATA + Short.BYTES);
    memory.set(JAVA_INT, control(0) + CMSG_LEVEL, SOL_UDP);
    memory.set(JAVA_INT, control(0) + CMSG_TYPE, UDP_SEGMENT);
    memory.set(JAVA_SHORT, control(0) + CMSG_DATA, (short) bytes);
  }

  /**
   * Restores the size of the control buffer, which a receive overwrites with the length that it has
   * used.
   */
  void resetControl(int index) {
    memory.set(JAVA_LONG, index * HEADER_BYTES + MSG_CONTROLLEN, CONTROL_BYTES);
  }

  int receivedBytes(int index) {
    return memory.get(JAVA_INT, index * HEADER_BYTES + MSG_LEN);
  }

  /** The length of each datagram in a received message, of which the last may be shorter. */
  int receivedSegmentBytes(int index) {
    boolean coalesced =
        memory.get(JAVA_LONG, index * HEADER_BYTES + MSG_CONTROLLEN) > CMSG_DATA
            && memory.get(JAVA_INT, control(index) + CMSG_LEVEL) == SOL_UDP
            && memory.get(JAVA_INT, control(index) + CMSG_TYPE) == UDP_GRO;
    return coalesced ? memory.get(JAVA_INT, control(index) + CMSG_DATA) : receivedBytes(index);
  }
}
