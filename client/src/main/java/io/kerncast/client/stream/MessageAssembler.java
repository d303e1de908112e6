package io.kerncast.client.stream;

import io.kerncast.client.stream.ReceiveMemory.Block;
import org.jspecify.annotations.Nullable;

/**
 * Reassembles one stream's messages from its datagrams, which it gets in order, and reports the
 * missing messages as gaps.
 */
final class MessageAssembler {
  /**
   * The most to reserve in advance. A larger message's buffer grows as its fragments come, so that
   * more such messages fit at once.
   */
  private static final int MAX_RESERVED_BYTES = 1 << 20;

  private final StreamListener listener;
  private final StreamListener.Origin origin;
  private final ReceiveMemory memory;
  private long nextMessage;
  private @Nullable Block partial;
  private int filled;
  private int total;
  private int previousTotal;

  MessageAssembler(StreamListener listener, StreamListener.Origin origin, ReceiveMemory memory) {
    this.listener = listener;
    this.origin = origin;
    this.memory = memory;
  }

  /** Skips the messages before this one without a gap, since they predate the subscription. */
  void startAt(long message) {
    nextMessage = Math.max(nextMessage, message);
  }

  /**
   * Reports a gap for the undelivered messages before this one, unless one is being reassembled.
   */
  void reportLostBefore(long message) {
    if (partial == null && message > nextMessage) {
      long lost = message - nextMessage;
      nextMessage = message;
      listener.onGap(origin, lost);
    }
  }

  /** Discards the message that is being reassembled. */
  void discardPartial() {
    if (partial != null) {
      memory.release(partial);
      partial = null;
    }
  }

  void onDatagram(StreamEnvelope datagram) {
    boolean fragment = datagram.kind() == StreamEnvelope.FRAGMENT;
    if (fragment && partial != null && datagram.offset() == filled && datagram.total() == total) {
      extend(datagram);
      return;
    }
    discardPartial();
    reportLostBefore(datagram.message());
    if (!fragment) {
      for (int at = datagram.body(); at < datagram.end(); ) {
        int start = at + StreamEnvelope.LENGTH_BYTES;
        at = start + datagram.bytes().getChar(at);
        nextMessage++;
        listener.onMessage(origin, datagram.bytes(), start, at);
      }
    } else if (datagram.offset() == 0) {
      filled = 0;
      total = datagram.total();
      extend(datagram);
    }
  }

  /**
   * Appends a fragment. The buffer grows with the bytes received, since a fragment's stated total
   * could be forged. It starts at the size of the stream's previous message, so that messages of
   * one size are not copied as they grow.
   */
  private void extend(StreamEnvelope fragment) {
    int start = fragment.body() + StreamEnvelope.FRAGMENT_BYTES;
    int length = fragment.end() - start;
    Block block = partial;
    if (block == null || block.bytes.length < filled + length) {
      block = memory.take(Math.max(filled + length, Math.min(total, previousTotal)));
      if (block != null && partial != null) {
        System.arraycopy(partial.bytes, 0, block.bytes, 0, filled);
      }
      discardPartial();
      partial = block;
    }
    if (block == null) {
      reportLostBefore(nextMessage + 1);
      return;
    }
    fragment.bytes().get(start, block.bytes, filled, length);
    filled += length;
    if (filled == total) {
      nextMessage++;
      previousTotal = Math.min(total, MAX_RESERVED_BYTES);
      listener.onMessage(origin, block.view, 0, total);
      discardPartial();
    }
  }
}
