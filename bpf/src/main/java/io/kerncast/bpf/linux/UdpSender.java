package io.kerncast.bpf.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/** Sends one payload to many targets, with one system call for each batch of them. */
public final class UdpSender {
  private static final int BATCH = 128;
  private static final int TRIES = 4;
  private static final int TRIES_WHEN_REFUSED = 64;
  private static final int PAUSES_PER_PAYLOAD = 8;
  private static final long PAUSE_NANOS = 50_000;

  /** A destination and the source address to use for it, encoded once. */
  public static final class Target {
    private final byte[] name;
    private final byte[] control;

    /** A wildcard source leaves the choice to the kernel. */
    public Target(InetAddress source, InetSocketAddress destination) {
      name = SocketAddresses.encode(destination);
      boolean v6 = source instanceof Inet6Address;
      UdpSocket.Options options = UdpSocket.Options.of(v6);
      int length = MessageVector.CMSG_HEADER_BYTES + (v6 ? 20 : 12);
      control =
          SocketAddresses.struct((length + 7) & -8)
              .putLong(length)
              .putInt(options.level())
              .putInt(options.packetInfo())
              .put(MessageVector.CMSG_HEADER_BYTES + (v6 ? 0 : 4), source.getAddress())
              .array();
    }
  }

  private final MessageVector vector = new MessageVector(BATCH);
  private final MemorySegment buffer = Arena.ofAuto().allocate(UdpSocket.MAX_DATAGRAM_BYTES);
  private int pausesLeft;

  /**
   * Goes once round the targets, from the one at {@code start}, and on past those that fail.
   *
   * @return how many copies the kernel took
   */
  public int send(UdpSocket socket, ByteBuffer payload, List<Target> targets, int start) {
    int bytes = payload.remaining();
    MemorySegment.copy(MemorySegment.ofBuffer(payload), 0, buffer, 0, bytes);
    pausesLeft = PAUSES_PER_PAYLOAD;
    int sent = 0;
    for (int done = 0; done < targets.size(); done += BATCH) {
      int count = Math.min(BATCH, targets.size() - done);
      for (int i = 0; i < count; i++) {
        Target target = targets.get((start + done + i) % targets.size());
        vector.prepareSend(i, target.name, target.control, buffer.address(), bytes);
      }
      sent += flush(socket.descriptor().number(), count);
    }
    return sent;
  }

  private int flush(int socket, int count) {
    int sent = 0;
    int tries = 0;
    for (int next = 0; next < count; ) {
      int result = Libc.SENDMMSG.call(socket, vector.address(next), count - next, 0, 0, 0);
      if (result > 0) {
        sent += result;
        next += result;
        tries = 0;
      } else if (!worthRetrying(-result, ++tries)) {
        next++;
        tries = 0;
      }
    }
    return sent;
  }

  private boolean worthRetrying(int errno, int tries) {
    if (errno == Errno.ENOBUFS || errno == Errno.EAGAIN) {
      // A full queue drains in microseconds. The budget keeps a stuck one from stalling all.
      if (tries >= TRIES || pausesLeft == 0) {
        return false;
      }
      pausesLeft--;
      LockSupport.parkNanos(PAUSE_NANOS);
      return true;
    }
    // An ICMP error for an earlier datagram fails the next send, whatever its target.
    return tries < (errno == Errno.ECONNREFUSED ? TRIES_WHEN_REFUSED : TRIES);
  }
}
