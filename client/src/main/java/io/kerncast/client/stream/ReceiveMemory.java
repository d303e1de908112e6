package io.kerncast.client.stream;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The memory budget of all of a subscriber's streams: a quarter for out-of-order datagrams, and the
 * rest for reassembly.
 */
final class ReceiveMemory {
  /** Roughly what the objects around a kept datagram take. */
  private static final int BOOKKEEPING_BYTES = 192;

  private static final int SMALLEST_BLOCK = 4096;

  /**
   * A reassembly buffer, whose size is a power of two, with the read-only view that a handler gets.
   */
  static final class Block {
    final byte[] bytes;
    final ByteBuffer view;

    private Block(int size) {
      bytes = new byte[size];
      view = ByteBuffer.wrap(bytes).asReadOnlyBuffer();
    }
  }

  private final List<ArrayDeque<Block>> free =
      Stream.generate(() -> new ArrayDeque<Block>(1)).limit(Integer.SIZE).toList();
  private final long outOfOrderLimit;
  private final long blockLimit;
  private long outOfOrderBytes;
  private long blockBytes;

  ReceiveMemory(long bytes) {
    outOfOrderLimit = bytes / 4;
    blockLimit = bytes - outOfOrderLimit;
  }

  long usedBytes() {
    return outOfOrderBytes + blockBytes;
  }

  boolean tryKeep(StreamEnvelope datagram) {
    if (outOfOrderBytes + datagram.size() + BOOKKEEPING_BYTES > outOfOrderLimit) {
      return false;
    }
    outOfOrderBytes += datagram.size() + BOOKKEEPING_BYTES;
    return true;
  }

  void release(StreamEnvelope datagram) {
    outOfOrderBytes -= datagram.size() + BOOKKEEPING_BYTES;
  }

  @Nullable Block take(int atLeast) {
    int size = Integer.highestOneBit(2 * Math.max(atLeast, SMALLEST_BLOCK) - 1);
    Block block = freeOf(size).poll();
    if (block != null) {
      return block;
    }
    if (blockBytes + size > blockLimit) {
      shrink();
    }
    if (blockBytes + size > blockLimit) {
      return null;
    }
    block = new Block(size);
    blockBytes += size;
    return block;
  }

  void release(Block block) {
    freeOf(block.bytes.length).push(block);
  }

  /** Leaves the unused blocks to the collector. */
  void shrink() {
    for (ArrayDeque<Block> blocks : free) {
      while (!blocks.isEmpty()) {
        blockBytes -= blocks.pop().bytes.length;
      }
    }
  }

  private ArrayDeque<Block> freeOf(int size) {
    return free.get(Integer.numberOfTrailingZeros(size));
  }
}
