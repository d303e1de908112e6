package io.kerncast.linux;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/** A netlink message without its header: a fixed struct, then attributes. */
record NetlinkMessage(int type, ByteBuffer body) {
  private static final int TYPE_MASK = 0x3fff;

  /** The attributes that follow a struct of this size. */
  Attributes attributes(int structBytes) {
    Map<Integer, ByteBuffer> values = new HashMap<>();
    for (int at = structBytes; at + 4 <= body.limit(); ) {
      int length = Short.toUnsignedInt(body.getShort(at));
      values.put(
          body.getShort(at + 2) & TYPE_MASK,
          body.slice(at + 4, length - 4).order(ByteOrder.nativeOrder()));
      at += align(length);
    }
    return new Attributes(values);
  }

  static int align(int bytes) {
    return (bytes + 3) & -4;
  }

  static void putAttribute(ByteBuffer request, int type, byte[] value) {
    request.putShort((short) (4 + value.length)).putShort((short) type).put(value);
    request.position(align(request.position()));
  }

  record Attributes(Map<Integer, ByteBuffer> values) {
    Optional<ByteBuffer> bytes(int type) {
      return Optional.ofNullable(values.get(type));
    }

    /** Zero if absent. */
    int integer(int type) {
      return bytes(type).map(value -> value.getInt(0)).orElse(0);
    }

    /** Empty if absent. */
    String string(int type) {
      return bytes(type)
          .map(value -> UTF_8.decode(value.slice(0, value.limit() - 1)).toString())
          .orElse("");
    }

    Optional<InetAddress> address(int type) {
      return bytes(type).map(SocketAddresses::address);
    }

    Optional<Mac> mac(int type) {
      return bytes(type).filter(value -> value.limit() == Mac.BYTES).map(Mac::read);
    }

    Attributes nested(int type) {
      return new NetlinkMessage(type, bytes(type).orElse(ByteBuffer.allocate(0))).attributes(0);
    }
  }
}
