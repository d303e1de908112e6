package io.kerncast.client.udp.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.kerncast.client.udp.MessageSource;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ClosedChannelException;

/** The receiving side of a {@link LinuxSocket}. */
final class LinuxSocketReader {
  /** With more than one, the call that reads a lone datagram also shows that no other waits. */
  private static final int BUFFERS = 4;

  private static final int BUFFER_BYTES = 65_536;
  private static final int MSG_WAITFORONE = 0x10000;

  // struct pollfd
  private static final int POLLFD_BYTES = 8;
  private static final int EVENTS = 4;
  private static final int REVENTS = 6;
  private static final short POLLIN = 1;

  private final ClientLibc libc = new ClientLibc();
  private final MessageHeaders headers = new MessageHeaders(BUFFERS);
  private final MemorySegment buffers = ClientLibc.allocateUntouched((long) BUFFERS * BUFFER_BYTES);
  private final ByteBuffer view = buffers.asByteBuffer().asReadOnlyBuffer();
  private final MemorySegment polled =
      Arena.ofAuto().allocate((2L + LinuxSocket.MAX_WATCHED) * POLLFD_BYTES, 8);
  private final MemorySegment wakeUpCount = Arena.ofAuto().allocate(Long.BYTES, 8);
  private final int socket;
  private final int wakeUps;
  private volatile boolean stopped;

  LinuxSocketReader(int socket, int wakeUps) {
    this.socket = socket;
    this.wakeUps = wakeUps;
    polled.set(JAVA_INT, 0, socket);
    polled.set(JAVA_SHORT, EVENTS, POLLIN);
    polled.set(JAVA_INT, POLLFD_BYTES, wakeUps);
    polled.set(JAVA_SHORT, POLLFD_BYTES + EVENTS, POLLIN);
    for (int i = 0; i < BUFFERS; i++) {
      headers.setBuffer(i, buffers.address() + (long) i * BUFFER_BYTES, BUFFER_BYTES);
      headers.resetControl(i);
    }
  }

  boolean receive(MessageSource.Receiver receiver, boolean block) throws IOException {
    int filled = fill(block);
    for (int i = 0; i < filled; i++) {
      int segmentBytes = headers.receivedSegmentBytes(i);
      int end = i * BUFFER_BYTES + headers.receivedBytes(i);
      headers.resetControl(i);
      for (int start = i * BUFFER_BYTES; start < end && !stopped; start += segmentBytes) {
        view.clear().order(ByteOrder.BIG_ENDIAN);
        receiver.onDatagram(view, start, Math.min(start + segmentBytes, end));
      }
    }
    return filled < BUFFERS;
  }

  private synchronized int fill(boolean block) throws IOException {
    requireRunning();
    int flags = block ? MSG_WAITFORONE : LinuxSocket.MSG_DONTWAIT;
    return countOrThrow(
        libc.call(ClientLibc.RECVMMSG, socket, headers.address(), BUFFERS, flags, 0));
  }

  /** See {@link LinuxSocket#await(int, int[])}. */
  synchronized int await(int millis, int[] watched) throws IOException {
    requireRunning();
    for (int i = 0; i < watched.length; i++) {
      polled.set(JAVA_INT, (2L + i) * POLLFD_BYTES, watched[i]);
      polled.set(JAVA_SHORT, (2L + i) * POLLFD_BYTES + EVENTS, POLLIN);
    }
    if (countOrThrow(libc.call(ClientLibc.POLL, polled.address(), 2L + watched.length, millis))
        == 0) {
      return 0;
    }
    if (isReady(1)) {
      libc.call(ClientLibc.READ, wakeUps, wakeUpCount.address(), Long.BYTES);
    }
    return (isReady(0) ? LinuxSocket.SOCKET_READY : 0)
        | (watched.length > 0 && isReady(2) ? LinuxSocket.FIRST_READY : 0);
  }

  private boolean isReady(long index) {
    return polled.get(JAVA_SHORT, index * POLLFD_BYTES + REVENTS) != 0;
  }

  private int countOrThrow(int result) throws IOException {
    boolean nothing =
        result < 0 && (libc.errno() == ClientLibc.EAGAIN || libc.errno() == ClientLibc.EINTR);
    return nothing ? 0 : libc.check(result);
  }

  private void requireRunning() throws ClosedChannelException {
    if (stopped) {
      throw new ClosedChannelException();
    }
  }

  /** Returns once the descriptors are out of use. The caller has ended any wait on them. */
  void stop() {
    stopped = true;
    synchronized (this) {
      polled.fill((byte) -1);
    }
  }
}
