package io.kerncast.client.udp.linux;

import static io.kerncast.client.udp.linux.MessageHeaders.SOL_UDP;
import static io.kerncast.client.udp.linux.MessageHeaders.UDP_GRO;
import static io.kerncast.client.udp.linux.MessageHeaders.UDP_SEGMENT;
import static io.kerncast.client.udp.linux.Sockaddr.AF_INET;
import static io.kerncast.client.udp.linux.Sockaddr.AF_INET6;

import io.kerncast.client.udp.ClientSocket;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ClosedChannelException;
import java.util.Set;

/**
 * Sends a batch of datagrams in one call with UDP_SEGMENT, and reads one with UDP_GRO.
 *
 * <p>The reading thread holds the {@link LinuxSocketReader}'s lock during its system calls, and all
 * other calls hold this object's. Closing takes both, so no call can meet a reused descriptor.
 */
public final class LinuxSocket implements ClientSocket {
  public static final int MAX_WATCHED = 8;
  public static final int SOCKET_READY = 1;
  public static final int FIRST_READY = 2;
  private static final int[] NONE = {};

  static final int MSG_DONTWAIT = 0x40;

  private static final int SOCK_DGRAM = 2;
  private static final int NONBLOCK = 0x800;
  private static final int CLOEXEC = 0x80000;
  private static final int SOL_SOCKET = 1;
  private static final int SO_SNDBUF = 7;
  private static final int SO_RCVBUF = 8;
  private static final int SO_RCVTIMEO = 20;
  private static final int SOL_IPV6 = 41;
  private static final int IPV6_V6ONLY = 26;
  private static final int SHUT_RD = 0;

  /** Where {@link #argument} has the length that a call reads and updates. */
  private static final int LENGTH_AT = 32;

  private final ClientLibc libc = new ClientLibc();
  private final MemorySegment argumentMemory = Arena.ofAuto().allocate(LENGTH_AT + 4, 8);
  private final ByteBuffer argument = argumentMemory.asByteBuffer().order(ByteOrder.nativeOrder());
  private final MessageHeaders header = new MessageHeaders(1);
  private final MemorySegment sendMemory = ClientLibc.allocateUntouched(2L * MAX_DATAGRAM_BYTES);
  private final ByteBuffer sendBuffer = sendMemory.asSlice(0, MAX_DATAGRAM_BYTES).asByteBuffer();

  /** For datagrams that are in any other buffer. */
  private final ByteBuffer copyBuffer = sendMemory.asSlice(MAX_DATAGRAM_BYTES).asByteBuffer();

  private final short family;
  private final int socket;
  private final int wakeUps;
  private final LinuxSocketReader reader;
  private volatile boolean segments;
  private volatile boolean open = true;

  /** Whether this class may be used. Asking neither links native code nor prints a warning. */
  public static boolean isAvailable() {
    return System.getProperty("os.name", "").equals("Linux")
        && Set.of("amd64", "aarch64").contains(System.getProperty("os.arch", ""))
        && LinuxSocket.class.getModule().isNativeAccessEnabled();
  }

  /** See {@link ClientSocket.Factory}. */
  public LinuxSocket(InetAddress address) throws IOException {
    boolean wildcard = address.isAnyLocalAddress();
    short wanted = wildcard ? AF_INET6 : Sockaddr.family(address);
    int opened = libc.call(ClientLibc.SOCKET, wanted, SOCK_DGRAM | CLOEXEC, 0);
    if (opened < 0 && wildcard) {
      wanted = AF_INET;
      opened = libc.call(ClientLibc.SOCKET, wanted, SOCK_DGRAM | CLOEXEC, 0);
    }
    family = wanted;
    socket = libc.check(opened);
    wakeUps = libc.call(ClientLibc.EVENTFD, 0, NONBLOCK | CLOEXEC, 0);
    try {
      libc.check(wakeUps);
      argument.putLong(0, 0).putLong(8, BLOCKING_RECEIVE_MILLIS * 1000L);
      libc.check(libc.call(ClientLibc.SETSOCKOPT, socket, SOL_SOCKET, SO_RCVTIMEO, argument(), 16));
    } catch (IOException e) {
      closeDescriptors();
      throw e;
    }
    reader = new LinuxSocketReader(socket, wakeUps);
    // These options are best effort: the socket also works without them.
    setOption(SOL_IPV6, IPV6_V6ONLY, 0);
    setOption(SOL_UDP, UDP_GRO, 1);
    segments = setOption(SOL_UDP, UDP_SEGMENT, 0) == 0;
  }

  private long argument() {
    return argumentMemory.address();
  }

  private int setOption(int level, int name, int value) {
    argument.putInt(0, value);
    return libc.call(ClientLibc.SETSOCKOPT, socket, level, name, argument(), Integer.BYTES);
  }

  private void requireOpen() throws ClosedChannelException {
    if (!open) {
      throw new ClosedChannelException();
    }
  }

  @Override
  public synchronized void requestBuffers(int receiveBytes, int sendBytes) throws IOException {
    requireOpen();
    libc.check(setOption(SOL_SOCKET, SO_RCVBUF, receiveBytes));
    libc.check(setOption(SOL_SOCKET, SO_SNDBUF, sendBytes));
  }

  @Override
  public synchronized int receiveBufferBytes() throws IOException {
    requireOpen();
    argument.putInt(LENGTH_AT, Integer.BYTES);
    long length = argument() + LENGTH_AT;
    libc.check(libc.call(ClientLibc.GETSOCKOPT, socket, SOL_SOCKET, SO_RCVBUF, argument(), length));
    return argument.getInt(0) / 2;
  }

  @Override
  public synchronized void connect(InetSocketAddress peer) throws IOException {
    requireOpen();
    Sockaddr.put(argument, peer.getAddress(), peer.getPort());
    libc.check(libc.call(ClientLibc.CONNECT, socket, argument(), Sockaddr.BYTES));
  }

  @Override
  public synchronized void bind(int port) throws IOException {
    requireOpen();
    Sockaddr.putWildcard(argument, family, port);
    libc.check(libc.call(ClientLibc.BIND, socket, argument(), Sockaddr.BYTES));
  }

  @Override
  public synchronized InetAddress localAddress() throws IOException {
    requireOpen();
    argument.putInt(LENGTH_AT, Sockaddr.BYTES);
    libc.check(libc.call(ClientLibc.GETSOCKNAME, socket, argument(), argument() + LENGTH_AT));
    return Sockaddr.address(argument);
  }

  @Override
  public boolean receive(Receiver receiver, boolean block) throws IOException {
    return reader.receive(receiver, block);
  }

  @Override
  public void await(int millis) throws IOException {
    var _ = await(millis, NONE);
  }

  /**
   * Also ends when one of the watched descriptors is readable; a negative one is ignored. Returns
   * {@link #SOCKET_READY} and {@link #FIRST_READY} as bits, the latter for the first watched one.
   */
  public int await(int millis, int[] watched) throws IOException {
    return reader.await(millis, watched);
  }

  @Override
  public synchronized void wakeUp() {
    if (open) {
      argument.putLong(0, 1);
      libc.call(ClientLibc.WRITE, wakeUps, argument(), Long.BYTES);
    }
  }

  @Override
  public ByteBuffer sendBuffer() {
    return sendBuffer;
  }

  @Override
  public boolean canSegment() {
    return segments;
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // Only this very buffer has a known address.
  public synchronized boolean send(ByteBuffer datagrams, int segmentBytes) throws IOException {
    requireOpen();
    int length = datagrams.remaining();
    if (datagrams == sendBuffer) {
      header.setBuffer(0, sendMemory.address() + datagrams.position(), length);
    } else {
      copyBuffer.put(0, datagrams, datagrams.position(), length);
      header.setBuffer(0, sendMemory.address() + MAX_DATAGRAM_BYTES, length);
    }
    boolean batch = length > segmentBytes;
    header.setSegmentBytes(batch ? segmentBytes : 0);
    if (libc.call(ClientLibc.SENDMSG, socket, header.address(), MSG_DONTWAIT) >= 0) {
      return true;
    }
    int errno = libc.errno();
    if (batch
        && (errno == ClientLibc.EIO
            || errno == ClientLibc.EINVAL
            || errno == ClientLibc.EMSGSIZE)) {
      // The route has no checksum offload, uses IPsec, or has an MTU below the segment's size.
      segments = false;
    } else if (errno != ClientLibc.EAGAIN && errno != ClientLibc.EINTR) {
      throw libc.failure();
    }
    return false;
  }

  @Override
  public boolean isOpen() {
    return open;
  }

  @Override
  public synchronized void close() {
    if (open) {
      wakeUp();
      open = false;
      // This ends a blocking receive, even on an unconnected socket, where it reports an error.
      libc.call(ClientLibc.SHUTDOWN, socket, SHUT_RD, 0);
      reader.stop();
      closeDescriptors();
    }
  }

  private void closeDescriptors() {
    libc.call(ClientLibc.CLOSE, socket, 0, 0);
    libc.call(ClientLibc.CLOSE, wakeUps, 0, 0);
  }
}
