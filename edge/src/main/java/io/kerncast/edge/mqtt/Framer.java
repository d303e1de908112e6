package io.kerncast.edge.mqtt;

import static io.kerncast.edge.mqtt.Violation.require;

import io.kerncast.edge.metrics.Close;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import org.jspecify.annotations.Nullable;

/** Cuts one connection's bytes into packets. It judges a length before it buffers the packet. */
final class Framer {
  /** The most that one read brings, and the largest packet that needs no room in the intake. */
  static final int READ_BYTES = 8192;

  private final Intake intake;
  private final Runnable onRoom;
  private ByteBuf pending = Unpooled.EMPTY_BUFFER;
  private Intake.@Nullable Room room;
  private int packetBytes;

  Framer(Intake intake, Runnable onRoom) {
    this.intake = intake;
    this.onRoom = onRoom;
  }

  void append(ByteBuf bytes) {
    if (!pending.isReadable()) {
      pending = Unpooled.buffer(bytes.readableBytes());
    }
    if (pending.writableBytes() < bytes.readableBytes()) {
      int needed = pending.readableBytes() + bytes.readableBytes();
      int capacity =
          room != null && room.isGranted() ? Math.max(needed, room.bytes + READ_BYTES) : needed;
      pending = Unpooled.buffer(capacity).writeBytes(pending);
    }
    pending.writeBytes(bytes);
  }

  /** The type of the next packet, or -1 if none of it has come. */
  int nextType() {
    return pending.isReadable() ? pending.getUnsignedByte(pending.readerIndex()) >> 4 : -1;
  }

  boolean hasPacket(int maxBytes) throws Violation {
    packetBytes = measure();
    if (packetBytes > maxBytes) {
      throw new Violation(
          Close.PACKET_TOO_LARGE,
          "a packet of " + packetBytes + " bytes is over the limit of " + maxBytes);
    }
    if (packetBytes > 0 && packetBytes <= pending.readableBytes()) {
      return true;
    }
    if (packetBytes > READ_BYTES && room == null) {
      room = intake.request(packetBytes, onRoom);
    }
    return false;
  }

  /** The next packet's whole length, or 0 if that has not come yet. */
  private int measure() throws Violation {
    int remaining = 0;
    for (int i = 1; i < pending.readableBytes(); i++) {
      int digit = pending.getByte(pending.readerIndex() + i);
      remaining |= (digit & 0x7F) << (7 * (i - 1));
      if (digit >= 0) {
        return 1 + i + remaining;
      }
      require(i < 4, Close.MALFORMED_PACKET, "the Remaining Length has more than four bytes");
    }
    return 0;
  }

  /** After {@link #hasPacket}. */
  ByteBuf take() {
    ByteBuf packet = pending.readSlice(packetBytes);
    if (!pending.isReadable()) {
      clear();
    } else if (room != null) {
      ByteBuf rest = pending.copy();
      clear();
      pending = rest;
    }
    return packet;
  }

  boolean awaitsRoom() {
    return room != null && !room.isGranted();
  }

  long obstructionNanos(long nowNanos) {
    return room == null ? 0 : room.obstructionNanos(nowNanos);
  }

  void clear() {
    pending = Unpooled.EMPTY_BUFFER;
    if (room != null) {
      room.free();
      room = null;
    }
  }
}
