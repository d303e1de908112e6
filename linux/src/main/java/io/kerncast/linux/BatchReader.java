package io.kerncast.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Buffers for {@code recvmmsg} on any {@link PlainSocket}. A message is one datagram or, with
 * {@code UDP_GRO}, a batch of them.
 */
public final class BatchReader {
  public static final int MAX_MESSAGES = 64;

  private static final int MSG_WAITFORONE = 0x10000;

  /** A cache line more than a message needs, so that the buffers start in different cache sets. */
  private static final long STRIDE = UdpSocket.MAX_DATAGRAM_BYTES + 64;

  private final MemorySegment buffers = Arena.ofAuto().allocate(MAX_MESSAGES * STRIDE, 64);
  private final MessageVector vector = new MessageVector(MAX_MESSAGES);

  /** How many headers the kernel has overwritten since they were prepared. */
  private int used = MAX_MESSAGES;

  /** Reads up to {@code most} messages without waiting, and returns their total length. */
  public int readBytes(PlainSocket socket, int most) {
    int total = 0;
    for (int i = read(socket, most, false) - 1; i >= 0; i--) {
      total += length(i);
    }
    return total;
  }

  /** Returns the number of messages. It waits for the first for a tenth of a second at most. */
  public int read(PlainSocket socket, int most, boolean wait) {
    for (int i = 0; i < used; i++) {
      vector.prepareReceive(i, buffers.address() + i * STRIDE, UdpSocket.MAX_DATAGRAM_BYTES);
    }
    int result =
        Libc.RECVMMSG.call(
            socket.descriptor().number(),
            vector.address(0),
            Math.min(most, MAX_MESSAGES),
            wait ? MSG_WAITFORONE : PlainSocket.MSG_DONTWAIT,
            0,
            0);
    boolean none = result == -Errno.EAGAIN || result == -Errno.EINTR;
    used = none ? 0 : SystemException.check("recvmmsg", result);
    return used;
  }

  /** The whole buffer that a message starts, with the free space behind it. */
  public MemorySegment buffer(int message) {
    return buffers.asSlice(message * STRIDE, UdpSocket.MAX_DATAGRAM_BYTES);
  }

  public int length(int message) {
    return vector.receivedBytes(message);
  }

  /** The length of each of a message's datagrams, of which the last may be shorter. */
  public int segmentBytes(int message) {
    return vector
        .control(message, MessageVector.SOL_UDP, PlainSocket.UDP_GRO)
        .map(size -> size.getInt(0))
        .orElse(length(message));
  }
}
