package io.kerncast.client.udp.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.io.EOFException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** A reader's end of the agent's Unix socket. No call blocks, and only one thread may use it. */
public final class AgentConnection implements AutoCloseable {
  private static final int AF_UNIX = 1;
  private static final int SOCK_SEQPACKET_NONBLOCK_CLOEXEC = 5 | 0x800 | 0x80000;
  private static final int MSG_NOSIGNAL = 0x4000;
  private static final int MSG_CMSG_CLOEXEC = 0x4000_0000;
  private static final int MAX_MESSAGE_BYTES = 512;
  private static final int CMSGHDR_BYTES = 16;
  private static final int MSG_CONTROLLEN = 40;

  /** A message, with the descriptors that came with it. The receiver must close those. */
  public record Received(String text, List<Integer> descriptors) {}

  private final ClientLibc libc = new ClientLibc();
  private final int socket;

  /** Connects to an abstract name. */
  public AgentConnection(String name) throws IOException {
    socket = libc.check(libc.call(ClientLibc.SOCKET, AF_UNIX, SOCK_SEQPACKET_NONBLOCK_CLOEXEC, 0));
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment address = arena.allocate(Short.BYTES + 1 + name.length() + 1, Short.BYTES);
      address.set(JAVA_SHORT, 0, (short) AF_UNIX);
      address.setString(Short.BYTES + 1, name);
      libc.check(libc.call(ClientLibc.CONNECT, socket, address.address(), address.byteSize() - 1));
    } catch (IOException e) {
      close();
      throw e;
    }
  }

  /** The inode number of the calling thread's network namespace. */
  public static long networkNamespace() throws IOException {
    return (Long) Files.getAttribute(Path.of("/proc/thread-self/ns/net"), "unix:ino");
  }

  public int descriptor() {
    return socket;
  }

  /** If this fails, the next {@link #receive} finds the connection closed. */
  public void send(String text) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment bytes = arena.allocateFrom(text);
      libc.call(ClientLibc.SEND, socket, bytes.address(), bytes.byteSize() - 1, MSG_NOSIGNAL, 0);
    }
  }

  /** Empty if no message waits. Throws if the connection has ended. */
  public Optional<Received> receive() throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment text = arena.allocate(MAX_MESSAGE_BYTES + 1);
      MemorySegment iovec = arena.allocateFrom(JAVA_LONG, text.address(), MAX_MESSAGE_BYTES);
      MemorySegment control = arena.allocate(CMSGHDR_BYTES + 2 * Integer.BYTES, Long.BYTES);
      MemorySegment msghdr =
          arena.allocateFrom(
              JAVA_LONG, 0, 0, iovec.address(), 1, control.address(), control.byteSize(), 0);
      int bytes = libc.call(ClientLibc.RECVMSG, socket, msghdr.address(), MSG_CMSG_CLOEXEC);
      if (bytes < 0 && libc.errno() == ClientLibc.EAGAIN) {
        return Optional.empty();
      }
      if (libc.check(bytes) == 0) {
        throw new EOFException();
      }
      long controlEnd = msghdr.get(JAVA_LONG, MSG_CONTROLLEN) == 0 ? 0 : control.get(JAVA_LONG, 0);
      List<Integer> descriptors = new ArrayList<>();
      for (long at = CMSGHDR_BYTES; at < controlEnd; at += Integer.BYTES) {
        descriptors.add(control.get(JAVA_INT, at));
      }
      return Optional.of(new Received(text.getString(0), descriptors));
    }
  }

  /** Closes descriptors that have been received. */
  public void discard(List<Integer> descriptors) {
    descriptors.forEach(each -> libc.call(ClientLibc.CLOSE, each, 0, 0));
  }

  @Override
  public void close() {
    libc.call(ClientLibc.CLOSE, socket, 0, 0);
  }
}
