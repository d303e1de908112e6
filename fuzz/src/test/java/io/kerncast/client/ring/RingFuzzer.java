package io.kerncast.client.ring;

import static java.lang.foreign.ValueLayout.JAVA_CHAR;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.RingMessage;
import io.kerncast.client.wire.Verb;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/**
 * Runs writers and a reader over one ring, in the order that the input gives. Writers commit late,
 * drop and lap the reader, and at the end the input scribbles over the ring.
 */
public final class RingFuzzer implements RingListener {
  private static final MemorySegment RING = Arena.global().allocate(RingCursor.RING_BYTES, 64);
  private static final int SLOT = 70;

  /** Just before both halves of a cursor wrap around. */
  private static final long START = -2000L << 32 | 0xffff_ff00L;

  private record Reserved(long start, long end) {}

  private final Deque<Reserved> uncommitted = new ArrayDeque<>();
  private final RingCursor reader;
  private long head = START;
  private int written;
  private int expected;
  private boolean scribbled;

  private RingFuzzer() {
    RING.asSlice(RingCursor.COMMITS, RingCursor.UNITS * 8L).fill((byte) 0);
    for (int unit = 0; unit < RingCursor.UNITS; unit += 97) {
      RING.set(JAVA_LONG, RingCursor.COMMITS + 8L * unit, START - RingCursor.UNITS);
    }
    RING.set(JAVA_LONG, 0, head);
    reader = new RingCursor(RING, SLOT);
  }

  public static List<byte[]> seeds() {
    return List.of(
        new byte[] {0, 3, 1, 0, 2, 0}, new byte[] {0, 9, 3, 4, 4, 80, 1, 0, 2, 0, 5, 24, 7});
  }

  public static void fuzzerTestOneInput(byte[] input) {
    new RingFuzzer().run(ByteBuffer.wrap(input));
  }

  private void run(ByteBuffer input) {
    for (boolean more = true; more && input.remaining() >= 2; ) {
      int step = Byte.toUnsignedInt(input.get()) % 6;
      int value = Byte.toUnsignedInt(input.get());
      switch (step) {
        case 0 -> reserve(1 + value % 8, 4 + value);
        case 1 -> commit(value % 2 == 0);
        case 2 -> reader.next(this);
        case 3 -> advance((1L + value) << 32, 1 + value);
        case 4 -> flood(value % 100);
        default -> more = false;
      }
    }
    flood(0);
    while (reader.isReady()) {
      assertThat(reader.next(this)).isTrue();
    }
    assertThat(expected).as("messages that were read or reported").isEqualTo(written);

    scribbled = true;
    long start = RingCursor.recordAt(head);
    reserve(2, 8);
    commit(true);
    MemorySegment.copy(
        MemorySegment.ofBuffer(input),
        0,
        RING,
        start + RingCursor.PAYLOAD_BYTES,
        input.remaining());
    reader.catchUp(this);
    RingMessage.decode(ISO_8859_1.decode(input).toString())
        .ifPresent(message -> assertThat(RingMessage.decode(message.text())).contains(message));
  }

  private void flood(int records) {
    while (!uncommitted.isEmpty()) {
      commit(true);
    }
    for (int i = 0; i < records; i++) {
      reserve(1, 60_000);
      commit(true);
    }
  }

  private void advance(long distance, int messages) {
    head += distance;
    written += messages;
    RING.set(JAVA_LONG, 0, head);
  }

  /** Each message starts and ends with its number. */
  private void reserve(int count, int bytes) {
    long start = head;
    long at = RingCursor.recordAt(start);
    int size = Math.max(8, bytes);
    int first = written;
    advance(
        ((long) count << 32)
            + Math.ceilDiv(RingCursor.LABEL + 8 + count * size, RingCursor.UNIT_BYTES),
        count);
    RING.set(JAVA_LONG, at, head);
    RING.set(JAVA_LONG, at + RingCursor.READERS + 8, 1L << SLOT);
    RING.set(JAVA_CHAR, at + RingCursor.PAYLOAD_BYTES, (char) (count * size));
    RING.set(JAVA_CHAR, at + RingCursor.STRIDE, (char) size);
    RING.asSlice(at + RingCursor.GAP)
        .copyFrom(MemorySegment.ofArray(new byte[] {0, (byte) count, 0, 1, 't'}));
    ByteBuffer payload =
        RING.asSlice(at + RingCursor.LABEL + 8, (long) count * size).asByteBuffer();
    for (int i = 0; i < count; i++) {
      payload.putInt(i * size, first + i).putInt((i + 1) * size - 4, first + i);
    }
    uncommitted.add(new Reserved(start, head));
  }

  private void commit(boolean oldest) {
    Reserved record = oldest ? uncommitted.pollFirst() : uncommitted.pollLast();
    if (record != null) {
      RING.set(
          JAVA_LONG,
          RingCursor.COMMITS + (record.start() & (RingCursor.UNITS - 1)) * 8,
          record.end());
    }
  }

  @Override
  public void onTopic(ByteBuffer label) {
    assertThat(scribbled || label.equals(ByteBuffer.wrap(new byte[] {'t'}))).isTrue();
  }

  @Override
  public void onMessage(Verb verb, ByteBuffer bytes, int start, int end) {
    assertThat(end).isBetween(start, bytes.limit());
    if (!scribbled) {
      assertThat(bytes.getInt(start)).isEqualTo(bytes.getInt(end - 4)).isEqualTo(expected++);
    }
  }

  @Override
  public void onMissed(long messages) {
    expected += (int) messages;
  }
}
