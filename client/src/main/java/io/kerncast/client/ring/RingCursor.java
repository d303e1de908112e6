package io.kerncast.client.ring;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_CHAR;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.kerncast.client.wire.Verb;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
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
  static final long COMMITS = 4096;
  static final long RECORDS = COMMITS + (long) UNITS * Long.BYTES;
  public static final long RING_BYTES = RECORDS + (long) UNITS * UNIT_BYTES + 17 * 4096;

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
  private static final VarHandle LONG = JAVA_LONG.varHandle();

  private final MemorySegment ring;
  private final int slot;
  private final MemorySegment copy =
      Arena.ofAuto().allocate((long) MAX_RECORD_UNITS * UNIT_BYTES, 64);
  private final ByteBuffer view = copy.asByteBuffer().asReadOnlyBuffer();
  private long cursor;

  /** Starts at the ring's head. */
  public RingCursor(MemorySegment ring, int slot) {
    this.ring = ring;
    this.slot = Objects.checkIndex(slot, SLOTS);
    cursor = head();
  }

  private long head() {
    return (long) LONG.getVolatile(ring, 0L);
  }

  private long commitAt(long position) {
    return (long) LONG.getVolatile(ring, COMMITS + (position & (UNITS - 1)) * Long.BYTES);
  }

  static long recordAt(long position) {
    return RECORDS + (position & (UNITS - 1)) * UNIT_BYTES;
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
    long size = units(end - cursor) * UNIT_BYTES;
    long start = recordAt(cursor);
    boolean own =
        committed && (ring.get(JAVA_LONG, start + READERS + slot / 64 * 8L) >>> slot & 1) != 0;
    if (committed) {
      MemorySegment.copy(ring, start, copy, 0, own ? size : LABEL);
    }
    VarHandle.acquireFence();
    long head = head();
    if (isLapped(head)) {
      skipTo(oldestSafeCursor(head), listener);
    } else if (committed && copy.get(JAVA_LONG, 0) == end) {
      take(end, own, (int) size, listener);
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
          && ring.get(JAVA_LONG, recordAt(position)) == commit) {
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
    int end = first + copy.get(JAVA_CHAR, PAYLOAD_BYTES);
    int stride = copy.get(JAVA_CHAR, STRIDE);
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
    return Byte.toUnsignedInt(copy.get(JAVA_BYTE, offset));
  }
}
