package io.kerncast.client.stream;

import io.kerncast.client.wire.Envelopes;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * A reusable view of one envelope. Numbers are big-endian and unsigned.
 *
 * <pre>
 *  0 magic      8     LITERAL ends at 9, where its message starts
 *  8 kind       1
 *  9 flags      1
 * 10 publisher  8
 * 18 stream     4     JOIN goes on with a time (8)
 * 22 sequence   8     NACK goes on with a bitmap
 *                     STATUS with delivered (8), subscriber (8), window (4), losses (4)
 * 30 message    8
 * 38 held       4
 * 42 time       8     microseconds since the stream's first datagram
 * 50 priorAge   4
 * 54                  BATCH: (length (2), bytes)+
 *                     FRAGMENT: total (4), offset (4), bytes
 *                     HEARTBEAT: nothing, or with ANSWER the JOIN's time (8)
 * </pre>
 */
public final class StreamEnvelope {
  public static final int MAX_MESSAGE_BYTES = 16 << 20;
  public static final int LITERAL_BYTES = 9;

  static final long MAGIC = Envelopes.MAGIC;
  static final int HEADER_BYTES = 54;
  static final int LENGTH_BYTES = 2;
  static final int FRAGMENT_BYTES = 8;
  static final int MAX_BITMAP_BYTES = 512;
  static final int MAX_NACKED_DATAGRAMS = 128;

  static final byte LITERAL = 0;
  static final byte BATCH = 1;
  static final byte FRAGMENT = 2;
  static final byte HEARTBEAT = 3;
  static final byte NACK = 4;
  static final byte JOIN = 5;
  static final byte STATUS = 6;
  static final byte REQUEST = 7;
  static final byte REPLY = 8;

  static final int REPAIRABLE = 1;
  static final int ANSWER = 2;
  static final int END = 4;

  /** From a publisher, asks for STATUS. On a NACK, says that its sender answers such requests. */
  static final int FEEDBACK = 8;

  private static final int NACK_BYTES = 30;
  private static final int JOIN_BYTES = 30;
  private static final int STATUS_BYTES = 54;

  private ByteBuffer bytes = ByteBuffer.allocate(0);
  private int start;
  private int end;

  /** Whether the bytes from {@code start} to {@code end} begin as an envelope. */
  public static boolean startsAt(ByteBuffer bytes, int start, int end) {
    if (end - start < Long.BYTES) {
      return false;
    }
    long first = bytes.getLong(start);
    return MAGIC == (bytes.order() == ByteOrder.BIG_ENDIAN ? first : Long.reverseBytes(first));
  }

  /** Writes the escape that precedes a plain message which happens to begin as an envelope. */
  public static void putLiteral(ByteBuffer out) {
    out.putLong(MAGIC).put(LITERAL);
  }

  static ByteBuffer putStart(ByteBuffer out, byte kind, int flags, long publisher, int stream) {
    return out.putLong(MAGIC).put(kind).put((byte) flags).putLong(publisher).putInt(stream);
  }

  /** Sets a flag in the envelope that has been written from {@code start} on. */
  static void addFlag(ByteBuffer out, int start, int flag) {
    out.put(start + 9, (byte) (out.get(start + 9) | flag));
  }

  /**
   * Points this view at an envelope. The buffer must be big-endian, and {@link #startsAt} must
   * hold.
   */
  public StreamEnvelope wrap(ByteBuffer bytes, int start, int end) {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    return this;
  }

  /**
   * Whether the accessors are safe to call. An unknown kind passes, since a later release may add
   * kinds.
   */
  public boolean isWellFormed() {
    if (size() < LITERAL_BYTES) {
      return false;
    }
    return switch (kind()) {
      case BATCH -> hasHeader() && isWholeBatch();
      case FRAGMENT -> hasHeader() && isFragmentInRange();
      case HEARTBEAT -> hasHeader() && (!has(ANSWER) || size() >= HEADER_BYTES + Long.BYTES);
      case NACK -> size() > NACK_BYTES && isCounter(sequence());
      case JOIN -> size() >= JOIN_BYTES && isCounter(joinMicros());
      case STATUS -> size() >= STATUS_BYTES && isCounter(sequence()) && isCounter(delivered());
      case REQUEST, REPLY -> size() >= RequestEnvelope.HEADER_BYTES;
      default -> true;
    };
  }

  private boolean hasHeader() {
    return size() >= HEADER_BYTES
        && isCounter(sequence())
        && isCounter(message())
        && isCounter(timeMicros())
        && held() <= sequence();
  }

  /** Counters never wrap, and stay far enough below the sign bit for sums to be safe. */
  private static boolean isCounter(long value) {
    return value >>> 62 == 0;
  }

  private boolean isWholeBatch() {
    int at = body();
    while (at + LENGTH_BYTES <= end) {
      at += LENGTH_BYTES + bytes.getChar(at);
    }
    return at == end && at > body();
  }

  private boolean isFragmentInRange() {
    int length = end - body() - FRAGMENT_BYTES;
    return length > 0
        && total() <= MAX_MESSAGE_BYTES
        && offset() >= 0
        && (long) offset() + length <= total();
  }

  public boolean isLiteral() {
    return kind() == LITERAL;
  }

  /** Whether it belongs to one of that publisher's streams. */
  public boolean isFrom(long publisher) {
    return (hasMessages() || kind() == HEARTBEAT) && publisher() == publisher;
  }

  boolean hasMessages() {
    return kind() == BATCH || kind() == FRAGMENT;
  }

  StreamEnvelope copy() {
    byte[] copy = new byte[size()];
    bytes.get(start, copy);
    return new StreamEnvelope().wrap(ByteBuffer.wrap(copy).asReadOnlyBuffer(), 0, copy.length);
  }

  ByteBuffer bytes() {
    return bytes;
  }

  int size() {
    return end - start;
  }

  int body() {
    return start + HEADER_BYTES;
  }

  int end() {
    return end;
  }

  byte kind() {
    return bytes.get(start + 8);
  }

  boolean has(int flag) {
    return (bytes.get(start + 9) & flag) != 0;
  }

  long publisher() {
    return bytes.getLong(start + 10);
  }

  int stream() {
    return bytes.getInt(start + 18);
  }

  long sequence() {
    return bytes.getLong(start + 22);
  }

  /** How many messages began in earlier datagrams. */
  long message() {
    return bytes.getLong(start + 30);
  }

  /** How many datagrams before this one can still be repaired. */
  long held() {
    return unsigned(38);
  }

  /** When this was sent, by the stream's clock. */
  long timeMicros() {
    return bytes.getLong(start + 42);
  }

  /** When the datagram before this one was first sent. */
  long priorMicros() {
    return timeMicros() - unsigned(50);
  }

  int total() {
    return bytes.getInt(body());
  }

  int offset() {
    return bytes.getInt(body() + 4);
  }

  /** The size of a fragment's message, less the fragment's offset; 0 for any other kind. */
  public int bytesLeft() {
    return kind() == FRAGMENT ? total() - offset() : 0;
  }

  /** The time in a JOIN, or in the HEARTBEAT that answers it. */
  long joinMicros() {
    return bytes.getLong(kind() == JOIN ? start + 22 : body());
  }

  /** In a STATUS, the first sequence that the subscriber has neither delivered nor given up. */
  long delivered() {
    return bytes.getLong(start + 30);
  }

  long subscriber() {
    return bytes.getLong(start + 38);
  }

  long windowBytes() {
    return unsigned(46);
  }

  /** How often the sender of a STATUS has found datagrams missing. It wraps. */
  int losses() {
    return bytes.getInt(start + 50);
  }

  int bitmapBits() {
    return 8 * Math.min(size() - NACK_BYTES, MAX_BITMAP_BYTES);
  }

  boolean isNacked(int bit) {
    return (bytes.get(start + NACK_BYTES + bit / 8) & (0x80 >> (bit % 8))) != 0;
  }

  private long unsigned(int at) {
    return Integer.toUnsignedLong(bytes.getInt(start + at));
  }
}
