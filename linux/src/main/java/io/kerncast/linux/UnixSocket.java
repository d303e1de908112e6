package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Optional;

/** A non-blocking Unix socket of type SOCK_SEQPACKET, whose messages are text and descriptors. */
public record UnixSocket(Descriptor descriptor) implements AutoCloseable {
  private static final int AF_UNIX = 1;
  private static final int SOCK_SEQPACKET = 5;
  private static final int FLAGS = Libc.O_CLOEXEC | Libc.O_NONBLOCK;
  private static final int BACKLOG = 256;
  private static final int SCM_RIGHTS = 1;
  private static final int MSG_PEEK = 2;
  private static final int MSG_CTRUNC = 8;
  private static final int MSG_FLAGS_OFFSET = 48;
  private static final int MSG_NOSIGNAL = 0x4000;
  private static final int MAX_MESSAGE_BYTES = 256;
  private static final int CMSGHDR_BYTES = 16;

  /** Listens at an abstract name, in the network namespace of the calling thread. */
  public static UnixSocket listen(String name) {
    UnixSocket socket =
        new UnixSocket(
            new Descriptor("socket", Libc.SOCKET.call(AF_UNIX, SOCK_SEQPACKET | FLAGS, 0)));
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment address = arena.allocate(Short.BYTES + 1 + name.length() + 1, Short.BYTES);
      address.set(JAVA_SHORT, 0, (short) AF_UNIX);
      address.setString(Short.BYTES + 1, name);
      int number = socket.descriptor.number();
      SystemException.check(
          "bind @" + name, Libc.BIND.call(number, address.address(), address.byteSize() - 1));
      SystemException.check("listen", Libc.LISTEN.call(number, BACKLOG, 0));
      return socket;
    } catch (SystemException e) {
      socket.close();
      throw e;
    }
  }

  /** Empty if no connection waits. */
  public Optional<UnixSocket> accept() {
    int result = Libc.ACCEPT4.call(descriptor.number(), 0, 0, FLAGS, 0, 0);
    return result < 0
        ? Optional.empty()
        : Optional.of(new UnixSocket(new Descriptor("accept", result)));
  }

  /** Returns false if the peer has gone, or does not read. */
  public boolean send(String text, List<Descriptor> passed) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment bytes = arena.allocateFrom(text);
      MemorySegment iovec = arena.allocateFrom(JAVA_LONG, bytes.address(), bytes.byteSize() - 1);
      long controlBytes =
          passed.isEmpty() ? 0 : CMSGHDR_BYTES + (long) Integer.BYTES * passed.size();
      MemorySegment control = arena.allocate(CMSGHDR_BYTES + controlBytes, Long.BYTES);
      ByteBuffer cmsg = control.asByteBuffer().order(ByteOrder.nativeOrder());
      cmsg.putLong(controlBytes).putInt(UdpSocket.SOL_SOCKET).putInt(SCM_RIGHTS);
      passed.forEach(each -> cmsg.putInt(each.number()));
      MemorySegment msghdr =
          arena.allocateFrom(
              JAVA_LONG, 0, 0, iovec.address(), 1, control.address(), controlBytes, 0);
      return Libc.SENDMSG.call(descriptor.number(), msghdr.address(), MSG_NOSIGNAL) >= 0;
    }
  }

  /**
   * Reads a message from a socket that is ready, cut to 256 bytes. Empty if the peer has gone, or
   * has sent descriptors. Those stay in the socket, because closing one may block for as long as
   * its sender likes.
   */
  public Optional<String> receive() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment buffer = arena.allocate(MAX_MESSAGE_BYTES + 1);
      MemorySegment msghdr = arena.allocate(JAVA_LONG, 7);
      if (Libc.RECVMSG.call(descriptor.number(), msghdr.address(), MSG_PEEK) < 0
          || (msghdr.get(JAVA_INT, MSG_FLAGS_OFFSET) & MSG_CTRUNC) != 0) {
        return Optional.empty();
      }
      int bytes = Libc.RECV.call(descriptor.number(), buffer.address(), MAX_MESSAGE_BYTES);
      return bytes <= 0 ? Optional.empty() : Optional.of(buffer.getString(0));
    }
  }

  /** May block, if the peer has sent descriptors. */
  @Override
  public void close() {
    descriptor.close();
  }
}
