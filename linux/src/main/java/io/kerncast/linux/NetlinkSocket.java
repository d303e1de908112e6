package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Frames netlink requests, and collects answers and notifications. */
final class NetlinkSocket implements AutoCloseable {
  static final int ROUTE = 0;
  static final int GENERIC = 16;
  static final int DUMP = 0x300;
  static final int CREATE = 0x400;

  private static final int AF_NETLINK = 16;
  private static final int SOCK_RAW = 3;
  private static final int SOL_NETLINK = 270;
  private static final int NETLINK_GET_STRICT_CHK = 12;
  private static final int HEADER_BYTES = 16;
  private static final int REQUEST_AND_ACK = 1 | 4;
  private static final int ERROR = 2;
  private static final int DONE = 3;
  private static final int MSG_DONTWAIT = 0x40;

  private final Descriptor descriptor;
  private final MemorySegment buffer;

  /** {@code groups} is the mask of the notifications to receive. */
  NetlinkSocket(int protocol, int groups) {
    this(protocol, groups, Arena.ofAuto());
  }

  NetlinkSocket(int protocol, int groups, Arena forBuffer) {
    buffer = forBuffer.allocate(65536, 8);
    descriptor =
        new Descriptor(
            "socket(AF_NETLINK)",
            Libc.SOCKET.call(AF_NETLINK, SOCK_RAW | Libc.O_CLOEXEC, protocol));
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment name = arena.allocateFrom(JAVA_INT, AF_NETLINK, 0, groups);
      SystemException.check(
          "bind(AF_NETLINK)", Libc.BIND.call(descriptor.number(), name.address(), name.byteSize()));
    }
  }

  /** Makes the kernel apply a dump request's attributes, which it would otherwise ignore. */
  void checkStrictly() {
    descriptor.setOption(SOL_NETLINK, NETLINK_GET_STRICT_CHK, 1);
  }

  Descriptor descriptor() {
    return descriptor;
  }

  /** Sends what has been put into {@code body}, and reads to the end of the answer. */
  List<NetlinkMessage> request(String call, int type, int flags, ByteBuffer body) {
    List<NetlinkMessage> answer = new ArrayList<>();
    SystemException.check(call, exchange(type, flags, body, answer));
    return answer;
  }

  /** Returns a negated errno on failure, which for {@link #ask} is too common to throw. */
  private int exchange(int type, int flags, ByteBuffer body, List<NetlinkMessage> answer) {
    int length = HEADER_BYTES + body.position();
    buffer
        .asByteBuffer()
        .order(ByteOrder.nativeOrder())
        .putInt(length)
        .putShort((short) type)
        .putShort((short) (flags | REQUEST_AND_ACK))
        .putLong(0)
        .put(body.flip());
    int result = Libc.SEND.call(descriptor.number(), buffer.address(), length, 0, 0, 0);
    while (result >= 0 && (result = read(0)) >= 0) {
      for (NetlinkMessage message : split(result)) {
        if (message.type() == ERROR || message.type() == DONE) {
          return message.body().getInt(0);
        }
        answer.add(message);
      }
    }
    return result;
  }

  /** Empty if the kernel refuses: it says "no such entry" with a dozen different errors. */
  Optional<NetlinkMessage> ask(int type, int flags, ByteBuffer body) {
    List<NetlinkMessage> answer = new ArrayList<>(1);
    return exchange(type, flags, body, answer) < 0 || answer.isEmpty()
        ? Optional.empty()
        : Optional.of(answer.getFirst());
  }

  /** The notifications that are waiting; empty if some were lost to a full buffer. */
  Optional<List<NetlinkMessage>> notifications() {
    List<NetlinkMessage> messages = new ArrayList<>();
    boolean lost = false;
    for (int result; (result = read(MSG_DONTWAIT)) != -Errno.EAGAIN; ) {
      if (result == -Errno.ENOBUFS) {
        lost = true;
      } else {
        messages.addAll(split(SystemException.check("recv(AF_NETLINK)", result)));
      }
    }
    return lost ? Optional.empty() : Optional.of(messages);
  }

  private int read(int flags) {
    int result;
    do {
      result =
          Libc.RECV.call(descriptor.number(), buffer.address(), buffer.byteSize(), flags, 0, 0);
    } while (result == -Errno.EINTR);
    return result;
  }

  private List<NetlinkMessage> split(int bytes) {
    ByteBuffer all = SocketAddresses.struct(bytes).put(buffer.asSlice(0, bytes).asByteBuffer());
    List<NetlinkMessage> messages = new ArrayList<>();
    for (int at = 0; at + HEADER_BYTES <= bytes; at += NetlinkMessage.align(all.getInt(at))) {
      ByteBuffer body = all.slice(at + HEADER_BYTES, all.getInt(at) - HEADER_BYTES);
      messages.add(
          new NetlinkMessage(
              Short.toUnsignedInt(all.getShort(at + 4)), body.order(ByteOrder.nativeOrder())));
    }
    return messages;
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
