package io.kerncast.e2e.virtio;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.stream.IntStream;

/**
 * A connected IPv4 UDP socket on x86-64, by bare system calls. Its receive buffer holds a whole
 * burst whatever {@code rmem_max} is, and it reads cheaply enough for an emulated machine.
 */
final class ClientSocket implements AutoCloseable {
  private static final int SYS_WRITE = 1;
  private static final int SYS_CLOSE = 3;
  private static final int SYS_SOCKET = 41;
  private static final int SYS_CONNECT = 42;
  private static final int SYS_SETSOCKOPT = 54;
  private static final int SYS_GETSOCKOPT = 55;
  private static final int SYS_RECVMMSG = 299;

  private static final short AF_INET = 2;
  private static final int SOCKADDR_IN_BYTES = 16;
  private static final int SOCK_DGRAM = 2;
  private static final int SOL_SOCKET = 1;
  private static final int SOL_UDP = 17;
  private static final int SO_RCVBUFFORCE = 33;
  private static final int SO_MEMINFO = 55;
  private static final int SK_MEMINFO_DROPS = 8;
  private static final int UDP_SEGMENT = 103;
  private static final int MSG_DONTWAIT = 0x40;
  private static final int RECEIVE_BUFFER_BYTES = 16 << 20;

  private static final MethodHandle SYSCALL =
      Linker.nativeLinker()
          .downcallHandle(
              Linker.nativeLinker().defaultLookup().findOrThrow("syscall"),
              FunctionDescriptor.of(
                  JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG),
              Linker.Option.firstVariadicArg(1));

  /** Buffers for one {@code recvmmsg}, which many sockets can share. */
  static final class ReceiveBuffers {
    static final int DATAGRAM_BYTES = 2048;
    private static final int COUNT = 256;

    // The layout of struct mmsghdr.
    private static final int HEADER_BYTES = 64;
    private static final int MSG_IOV = 16;
    private static final int MSG_IOVLEN = 24;
    private static final int MSG_LEN = 56;

    private final Arena arena = Arena.ofAuto();
    private final MemorySegment headers = arena.allocate(COUNT * HEADER_BYTES, Long.BYTES);
    private final MemorySegment data = arena.allocate(COUNT * DATAGRAM_BYTES);
    private final ByteBuffer headerView = headers.asByteBuffer().order(ByteOrder.nativeOrder());
    private final ByteBuffer dataView = data.asByteBuffer();

    ReceiveBuffers() {
      for (long i = 0; i < COUNT; i++) {
        MemorySegment iovec =
            arena.allocateFrom(JAVA_LONG, data.address() + i * DATAGRAM_BYTES, DATAGRAM_BYTES);
        headers.set(ADDRESS, i * HEADER_BYTES + MSG_IOV, iovec);
        headers.set(JAVA_LONG, i * HEADER_BYTES + MSG_IOVLEN, 1);
      }
    }

    /** Copies one of the datagrams out, and returns its length. */
    int copy(int index, byte[] into) {
      int length = headerView.getInt(index * HEADER_BYTES + MSG_LEN);
      dataView.get(index * DATAGRAM_BYTES, into, 0, length);
      return length;
    }
  }

  private final int descriptor;
  private int totalDrops;

  /** Opens one in the calling thread's network namespace. */
  ClientSocket(InetSocketAddress broker) {
    descriptor = check("socket", syscall(SYS_SOCKET, AF_INET, SOCK_DGRAM, 0, 0, 0));
    setOption(SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES);
    ByteBuffer address = ByteBuffer.allocate(SOCKADDR_IN_BYTES);
    address.putShort(Short.reverseBytes(AF_INET)).putShort((short) broker.getPort());
    callWithBytes("connect", SYS_CONNECT, address.put(broker.getAddress().getAddress()).array());
  }

  void send(byte[] datagram) {
    callWithBytes("write", SYS_WRITE, datagram);
  }

  /** Sends the datagrams back to back, one system call each. */
  void send(Burst burst) {
    IntStream.range(0, burst.publishes()).mapToObj(burst::datagram).toList().forEach(this::send);
  }

  /** Sends the datagrams as one GSO batch. */
  void sendAsBatch(Burst burst) {
    ByteBuffer batch = ByteBuffer.allocate(burst.publishes() * burst.datagramBytes());
    IntStream.range(0, burst.publishes()).mapToObj(burst::datagram).forEach(batch::put);
    setOption(SOL_UDP, UDP_SEGMENT, burst.datagramBytes());
    send(batch.array());
    setOption(SOL_UDP, UDP_SEGMENT, 0);
  }

  /** Reads datagrams that are waiting, and returns how many. */
  int receive(ReceiveBuffers buffers) {
    long headers = buffers.headers.address();
    return Math.max(
        0, syscall(SYS_RECVMMSG, descriptor, headers, ReceiveBuffers.COUNT, MSG_DONTWAIT, 0));
  }

  /** How many datagrams the kernel has dropped at this socket since the last call. */
  int newDrops() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment info = arena.allocate(JAVA_INT, SK_MEMINFO_DROPS + 1);
      long size = arena.allocateFrom(JAVA_INT, (int) info.byteSize()).address();
      check(
          "getsockopt",
          syscall(SYS_GETSOCKOPT, descriptor, SOL_SOCKET, SO_MEMINFO, info.address(), size));
      int earlier = totalDrops;
      totalDrops = info.getAtIndex(JAVA_INT, SK_MEMINFO_DROPS);
      return totalDrops - earlier;
    }
  }

  private void setOption(int level, int option, int value) {
    try (Arena arena = Arena.ofConfined()) {
      long address = arena.allocateFrom(JAVA_INT, value).address();
      check(
          "setsockopt " + option,
          syscall(SYS_SETSOCKOPT, descriptor, level, option, address, Integer.BYTES));
    }
  }

  private void callWithBytes(String name, int number, byte[] bytes) {
    try (Arena arena = Arena.ofConfined()) {
      long address = arena.allocateFrom(JAVA_BYTE, bytes).address();
      check(name, syscall(number, descriptor, address, bytes.length, 0, 0));
    }
  }

  private static int syscall(long number, long a, long b, long c, long d, long e) {
    try {
      return (int) (long) SYSCALL.invokeExact(number, a, b, c, d, e);
    } catch (Throwable failure) {
      throw new IllegalStateException(failure);
    }
  }

  private static int check(String name, int result) {
    if (result < 0) {
      throw new IllegalStateException(name + " failed");
    }
    return result;
  }

  @Override
  public void close() {
    check("close", syscall(SYS_CLOSE, descriptor, 0, 0, 0, 0));
  }
}
