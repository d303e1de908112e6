package io.kerncast.client.stream;

import io.kerncast.client.stream.ReceiveMemory.Block;
import org.jspecify.annotations.Nullable;

/** Turns one stream's datagrams, given in order, into messages, and counts the missing ones. */
final class Unpacker {
  /** A larger message takes its memory as it comes, so that more of them fit side by side. */
  private static final int MAX_RESERVED_BYTES = 1 << 20;

  private final Audience audience;
  private final Audience.Origin origin;
  private final ReceiveMemory memory;
  private long nextMessage;
  private @Nullable Block partial;
  private int filled;
  private int total;
  private int previousTotal;

  Unpacker(Audience audience, Audience.Origin origin, ReceiveMemory memory) {
    this.audience = audience;
    this.origin = origin;
    this.memory = memory;
  }

  /** The messages before this one are not owed. */
  void startAt(long message) {
    nextMessage = Math.max(nextMessage, message);
  }

  /** So many messages have begun: all are lost that are neither delivered nor under way. */
  void account(long begun) {
    if (partial == null && begun > nextMessage) {
      long lost = begun - nextMessage;
      nextMessage = begun;
      audience.gap(origin, lost);
    }
  }

  /** Gives up the message that is under way. */
  void abandon() {
    if (partial != null) {
      memory.release(partial);
      partial = null;
    }
  }

  void unpack(Envelope datagram) {
    boolean fragment = datagram.kind() == Envelope.FRAGMENT;
    if (fragment && partial != null && datagram.offset() == filled && datagram.total() == total) {
      extend(datagram);
      return;
    }
    abandon();
    account(datagram.message());
    if (!fragment) {
      for (int at = datagram.body(); at < datagram.end(); ) {
        int start = at + Envelope.LENGTH_BYTES;
        at = start + datagram.bytes().getChar(at);
        nextMessage++;
        audience.message(origin, datagram.bytes(), start, at);
      }
    } else if (datagram.offset() == 0) {
      filled = 0;
      total = datagram.total();
      extend(datagram);
    }
  }

  /**
   * Memory follows the bytes that have come, and not the total that a fragment claims. A stream's
   * previous message counts too, so that messages of one size are not copied as they grow.
   */
  private void extend(Envelope fragment) {
    int start = fragment.body() + Envelope.FRAGMENT_BYTES;
    int length = fragment.end() - start;
    Block block = partial;
    if (block == null || block.bytes.length < filled + length) {
      block = memory.take(Math.max(filled + length, Math.min(total, previousTotal)));
      if (block != null && partial != null) {
        System.arraycopy(partial.bytes, 0, block.bytes, 0, filled);
      }
      abandon();
      partial = block;
    }
    if (block == null) {
      account(nextMessage + 1);
      return;
    }
    fragment.bytes().get(start, block.bytes, filled, length);
    filled += length;
    if (filled == total) {
      nextMessage++;
      previousTotal = Math.min(total, MAX_RESERVED_BYTES);
      audience.message(origin, block.view, 0, total);
      abandon();
    }
  }
}
