package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * The classic BPF filter of a raw socket that mirrors one UDP port. It passes the datagrams to that
 * port which TC has not dealt with.
 */
final class MirrorFilter {
  /** As in {@code tc.h}. */
  private static final int MIRRORED_HASH = 0x6b636d69;

  private static final int SO_ATTACH_FILTER = 26;
  private static final int FLOW_HASH = -0x1000 + 32;

  private static final int LOAD_WORD = 0x20;
  private static final int LOAD_X_CONSTANT = 0x01;
  private static final int LOAD_X_HEADER_BYTES = 0xb1;
  private static final int LOAD_HALF_WORD_AFTER_X = 0x48;
  private static final int JUMP_IF_EQUAL = 0x15;
  private static final int RETURN = 0x06;

  private MirrorFilter() {}

  /** An IPv4 socket's filter sees the IP header, and an IPv6 socket's starts after it. */
  static void attach(Descriptor socket, boolean v6, int port) {
    int[][] instructions = {
      {v6 ? LOAD_X_CONSTANT : LOAD_X_HEADER_BYTES, 0, 0, 0},
      {LOAD_HALF_WORD_AFTER_X, 0, 0, 2},
      {JUMP_IF_EQUAL, 0, 3, port},
      {LOAD_WORD, 0, 0, FLOW_HASH},
      {JUMP_IF_EQUAL, 1, 0, MIRRORED_HASH},
      {RETURN, 0, 0, -1},
      {RETURN, 0, 0, 0},
    };
    ByteBuffer code = ByteBuffer.allocate(instructions.length * Long.BYTES);
    code.order(ByteOrder.nativeOrder());
    for (int[] each : instructions) {
      code.putShort((short) each[0]).put((byte) each[1]).put((byte) each[2]).putInt(each[3]);
    }
    try (Arena arena = Arena.ofConfined()) {
      byte[] program =
          SocketAddresses.struct(2 * Long.BYTES)
              .putShort(0, (short) instructions.length)
              .putLong(Long.BYTES, arena.allocateFrom(JAVA_BYTE, code.array()).address())
              .array();
      socket.setOption(UdpSocket.SOL_SOCKET, SO_ATTACH_FILTER, program);
    }
  }
}
