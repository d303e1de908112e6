package io.kerncast.edge.mqtt;

import static io.kerncast.edge.mqtt.ProtocolViolation.require;

import io.kerncast.edge.metrics.CloseReason;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import org.jspecify.annotations.Nullable;

/** Splits one connection's bytes into packets. It checks a packet's length before buffering it. */
final class PacketFramer {
  /** The size of one read. A larger packet needs a reservation from the {@link IntakeAllocator}. */
  static final int READ_BYTES = 8192;

  private final IntakeAllocator intake;
  private final Runnable onReserved;
  private ByteBuf pending = Unpooled.EMPTY_BUFFER;
  private IntakeAllocator.@Nullable Reservation reservation;
  private int packetBytes;

  PacketFramer(IntakeAllocator intake, Runnable onReserved) {
    this.intake = intake;
    this.onReserved = onReserved;
  }

  void append(ByteBuf bytes) {
    if (!pending.isReadable()) {
      pending = Unpooled.buffer(bytes.readableBytes());
    }
    if (pending.writableBytes() < bytes.readableBytes()) {
      int needed = pending.readableBytes() + bytes.readableBytes();
      int capacity =
          reservation != null && reservation.isGranted()
              ? Math.max(needed, reservation.bytes() + READ_BYTES)
              : needed;
      pending = Unpooled.buffer(capacity).writeBytes(pending);
    }
    pending.writeBytes(bytes);
  }

  /** The type of the next packet, or -1 if none of it has come. */
  int nextType() {
    return pending.isReadable() ? pending.getUnsignedByte(pending.readerIndex()) >> 4 : -1;
  }

  boolean hasPacket(int maxBytes) throws ProtocolViolation {
    packetBytes = peekLength();
    if (packetBytes > maxBytes) {
      throw new ProtocolViolation(
          CloseReason.PACKET_TOO_LARGE,
          "a packet of " + packetBytes + " bytes is over the limit of " + maxBytes);
    }
    if (packetBytes > 0 && packetBytes <= pending.readableBytes()) {
      return true;
    }
    if (packetBytes > READ_BYTES && reservation == null) {
      reservation = intake.request(packetBytes, onReserved);
    }
    return false;
  }

  /** The next packet's whole length, or 0 if that has not come yet. */
  private int peekLength() throws ProtocolViolation {
    int remaining = 0;
    for (int i = 1; i < pending.readableBytes(); i++) {
      int digit = pending.getByte(pending.readerIndex() + i);
      remaining |= (digit & 0x7F) << (7 * (i - 1));
      if (digit >= 0) {
        return 1 + i + remaining;
      }
      require(i < 4, CloseReason.MALFORMED_PACKET, "the Remaining Length has more than four bytes");
    }
    return 0;
  }

  /** Removes the packet for which {@link #hasPacket} has just returned true. */
  ByteBuf take() {
    ByteBuf packet = pending.readSlice(packetBytes);
    if (!pending.isReadable()) {
      clear();
    } else if (reservation != null) {
      ByteBuf rest = pending.copy();
      clear();
      pending = rest;
    }
    return packet;
  }

  boolean awaitsMemory() {
    return reservation != null && !reservation.isGranted();
  }

  long blockingNanos(long nowNanos) {
    return reservation == null ? 0 : reservation.blockingNanos(nowNanos);
  }

  void clear() {
    pending = Unpooled.EMPTY_BUFFER;
    if (reservation != null) {
      reservation.free();
      reservation = null;
    }
  }
}
