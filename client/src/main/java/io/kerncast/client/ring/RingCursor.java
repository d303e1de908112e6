package io.kerncast.client.ring;

import io.kerncast.client.wire.Verb;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Objects;

/**
 * Reads one slot's records from a shared ring, as docs/shared-memory-protocol.md specifies. It
 * copies each record, and uses the copy only if the writers have not lapped it meanwhile.
 *
 * <pre>
 * ring    0 head | 4096 commits, 8 bytes for each unit | 266240 units of 128 bytes | spill
 * record  0 end | 8 readers | 24 payload bytes | 26 stride | 28 gap | 29 messages | 30 flags
 *         | 31 label bytes | 32 label, padded to 8 bytes | payload
 * cursor  the upper half counts plain messages, and the lower half counts units
 * </pre>
 */
public final class RingCursor {
  public static final int SLOTS = 128;
  static final int UNITS = 32_768;
  static final int UNIT_BYTES = 128;
  static final int COMMITS = 4096;
  static final int RECORDS = COMMITS + UNITS * Long.BYTES;
  public static final int RING_BYTES = RECORDS + UNITS * UNIT_BYTES + 17 * 4096;

  static final int READERS = 8;
  static final int PAYLOAD_BYTES = 24;
  static final int STRIDE = 26;
  static final int GAP = 28;
  static final int MESSAGES = 29;
  static final int FLAGS = 30;
  static final int LABEL_BYTES = 31;
  static final int LABEL = 32;
  static final int FORWARD = 1;
  static final int STREAM = 2;
  static final int MAX_RECORD_UNITS = 514;

  private static final long NEVER_COMMITTED = 0;
  private static final VarHandle LONG =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.nativeOrder());

  private final ByteBuffer ring;
  private final int slot;
  private final ByteBuffer copy =
      ByteBuffer.allocateDirect(MAX_RECORD_UNITS * UNIT_BYTES).order(ByteOrder.nativeOrder());
  private final ByteBuffer view = copy.asReadOnlyBuffer();
  private long cursor;

  /** Starts at the ring's head. The buffer must be direct. */
  public RingCursor(ByteBuffer ring, int slot) {
    this.ring = ring.order(ByteOrder.nativeOrder());
    this.slot = Objects.checkIndex(slot, SLOTS);
    cursor = head();
  }

  private long head() {
    return (long) LONG.getVolatile(ring, 0);
  }

  private long commitAt(long position) {
    return (long) LONG.getVolatile(ring, COMMITS + unitAt(position) * Long.BYTES);
  }

  static int recordAt(long position) {
    return RECORDS + unitAt(position) * UNIT_BYTES;
  }

  private static int unitAt(long position) {
    return (int) position & (UNITS - 1);
  }

  private static long units(long distance) {
    return distance & 0xffff_ffffL;
  }

  private static long messages(long distance) {
    return distance >>> Integer.SIZE;
  }

  /** Whether a commit is that of the record at the cursor, and not one of an earlier lap. */
  private boolean isNext(long commit) {
    long distance = commit - cursor;
    return commit != NEVER_COMMITTED
        && distance > 0
        && units(distance) > 0
        && units(distance) <= MAX_RECORD_UNITS;
  }

  private boolean isLapped(long head) {
    return units(head - cursor) > UNITS;
  }

  /** Whether a writer has counted messages that it had to drop, and no record has followed. */
  private boolean hasOnlyDrops(long head) {
    return head != cursor && units(head - cursor) == 0;
  }

  /** Whether {@link #next} has something to do. */
  public boolean isReady() {
    if (isNext(commitAt(cursor))) {
      return true;
    }
    long head = head();
    return isLapped(head) || hasOnlyDrops(head);
  }

  /** Reads the complete records up to the present head, however many follow meanwhile. */
  public void catchUp(RingListener listener) {
    long head = head();
    for (boolean more = true; more && head - cursor > 0; ) {
      more = next(listener);
    }
  }

  /** Reads one record or reports one loss. Returns false if there was neither. */
  public boolean next(RingListener listener) {
    long end = commitAt(cursor);
    boolean committed = isNext(end);
    int start = recordAt(cursor);
    boolean own = committed && (ring.getLong(start + READERS + slot / 64 * 8) >>> slot & 1) != 0;
    int size = own ? (int) units(end - cursor) * UNIT_BYTES : LABEL;
    if (committed) {
      copy.put(0, ring, start, size);
    }
    VarHandle.acquireFence();
    long head = head();
    if (isLapped(head)) {
      skipTo(oldestSafeCursor(head), listener);
    } else if (committed && copy.getLong(0) == end) {
      take(end, own, size, listener);
    } else if (hasOnlyDrops(head)) {
      skipTo(head, listener);
    } else {
      return false;
    }
    return true;
  }

  private void skipTo(long next, RingListener listener) {
    long missed = messages(next - cursor);
    cursor = next;
    if (missed > 0) {
      listener.onMissed(missed);
    }
  }

  /** The start of a record about half a ring behind the head, or else the head. */
  private long oldestSafeCursor(long head) {
    for (int i = 0; i < MAX_RECORD_UNITS; i++) {
      long position = head - UNITS / 2 + i;
      long commit = commitAt(position);
      if (commit != NEVER_COMMITTED
          && units(head - commit) < UNITS / 2
          && ring.getLong(recordAt(position)) == commit) {
        return commit;
      }
    }
    return head;
  }

  private void take(long end, boolean own, int size, RingListener listener) {
    int count = byteAt(MESSAGES);
    int flags = byteAt(FLAGS);
    long dropped = messages(end - cursor) - ((flags & STREAM) == 0 ? count : 0);
    cursor = end;
    if (dropped > 0) {
      listener.onMissed(dropped);
    }
    if (own) {
      deliver((flags & FORWARD) == 0 ? Verb.PUBLISH : Verb.FORWARD, count, size, listener);
    }
  }

  private void deliver(Verb verb, int count, int size, RingListener listener) {
    int labelEnd = LABEL + byteAt(LABEL_BYTES);
    int first = (labelEnd + 7) & -8;
    int end = first + copy.getChar(PAYLOAD_BYTES);
    int stride = copy.getChar(STRIDE);
    int messageBytes = stride - byteAt(GAP);
    if (end > size || messageBytes < 0 || first + (count - 1) * stride > end) {
      listener.onMissed(count);
      return;
    }
    listener.onTopic(view.limit(labelEnd).position(LABEL));
    for (int i = 0, start = first; i < count; i++, start += stride) {
      listener.onMessage(
          verb,
          view.clear().order(ByteOrder.BIG_ENDIAN),
          start,
          Math.min(start + messageBytes, end));
    }
  }

  private int byteAt(int offset) {
    return Byte.toUnsignedInt(copy.get(offset));
  }
}
