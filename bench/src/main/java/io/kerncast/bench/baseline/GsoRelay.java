package io.kerncast.bench.baseline;

import io.kerncast.linux.BatchReader;
import io.kerncast.linux.PlainSocket;
import java.lang.foreign.MemorySegment;

/**
 * A benchmark's relay that uses all of Linux's UDP batching. It reads with {@code UDP_GRO} and
 * {@code recvmmsg}, joins the waiting datagrams that have one length, and sends each such batch to
 * all targets with {@code UDP_SEGMENT} and {@code sendmmsg}. It never waits for a batch to fill.
 */
public final class GsoRelay {
  private final BatchReader reader = new BatchReader();
  private final PlainSocket socket;

  public GsoRelay(PlainSocket socket) {
    this.socket = socket;
    socket.enableGro();
  }

  /**
   * Forwards one read's datagrams, and returns whether there were any. A wait lasts at most 100 ms.
   */
  public boolean forward(boolean wait) {
    int messages = reader.read(socket, BatchReader.MAX_MESSAGES, wait);
    for (int next = 0; next < messages; ) {
      MemorySegment batch = reader.buffer(next);
      int segment = reader.segmentBytes(next);
      int length = reader.length(next++);
      for (; next < messages && canJoin(length, segment, next); next++) {
        MemorySegment.copy(reader.buffer(next), 0, batch, length, reader.length(next));
        length += reader.length(next);
      }
      socket.sendToAllAtOnce(batch.address(), length, segment);
    }
    return messages > 0;
  }

  private boolean canJoin(int length, int segment, int message) {
    int limit = Math.min(PlainSocket.MAX_BATCH_BYTES, PlainSocket.MAX_BATCH_DATAGRAMS * segment);
    return segment > 0
        && length % segment == 0
        && reader.segmentBytes(message) == segment
        && length + reader.length(message) <= limit;
  }
}
