package io.kerncast.client.stream;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Answers publishers' requests for STATUS, and shares the socket's buffer among their streams. The
 * subscribing thread reports, and any thread may close.
 */
final class StatusReporter {
  static final int PER_SECOND = 50_000;

  /** The buffer is shared by the streams that have asked in this period or the one before. */
  private static final long PERIOD_NANOS = 100_000_000;

  private static final int MAX_ENDS = 64;
  private static final byte[] INBOX = StreamSender.INBOX.getBytes(US_ASCII);

  private final long subscriber;
  private int windowBytes;
  private final Consumer<ByteBuffer> toBroker;
  private final TokenBucket pacer = new TokenBucket(PER_SECOND, 256);
  private final ByteBuffer out = ByteBuffer.allocate(128);
  private final Set<IncomingStream> reported = new HashSet<>();
  private long period;
  private int streamsNow;
  private int streamsBefore;
  private boolean closed;

  StatusReporter(long subscriber, int socketBufferBytes, Consumer<ByteBuffer> toBroker) {
    this.subscriber = subscriber;
    this.toBroker = toBroker;
    setBufferBytes(socketBufferBytes);
  }

  void setBufferBytes(int socketBufferBytes) {
    // Linux doubles the buffer that it grants, and may be late in freeing a quarter of that.
    windowBytes = socketBufferBytes + socketBufferBytes / 2;
  }

  /** Writes the prefix of a datagram to that publisher's inbox. */
  static void putInbox(ByteBuffer out, long publisher) {
    out.putLong(Verb.PUBLISH.bits()).put(INBOX);
    for (int shift = Long.SIZE - 4; shift >= 0; shift -= 4) {
      out.put((byte) Character.forDigit((int) (publisher >>> shift) & 15, 16));
    }
    out.put((byte) ' ');
  }

  boolean isEnabled() {
    return windowBytes > 0;
  }

  synchronized void report(IncomingStream stream, long now) {
    if (!isEnabled() || closed || !pacer.tryTake(now)) {
      return;
    }
    long current = now / PERIOD_NANOS;
    if (current != period) {
      streamsBefore = current == period + 1 ? streamsNow : 0;
      streamsNow = 0;
      period = current;
    }
    if (stream.reportedPeriod != period) {
      stream.reportedPeriod = period;
      streamsNow++;
    }
    reported.add(stream);
    int share = windowBytes / Math.max(streamsNow, streamsBefore);
    send(stream, 0, stream.known(), stream.next(), share);
  }

  synchronized void forget(IncomingStream stream) {
    reported.remove(stream);
  }

  /**
   * Sends END for the streams that no subscription matches any more, so that their publishers stop
   * waiting.
   */
  synchronized void leaveUnsubscribed() {
    int ends = 0;
    for (var streams = reported.iterator(); streams.hasNext() && ends < MAX_ENDS; ) {
      IncomingStream stream = streams.next();
      if (stream.listener.subscribedSince() == Long.MAX_VALUE) {
        send(stream, StreamEnvelope.END, 0, 0, 0);
        streams.remove();
        ends++;
      }
    }
  }

  /** Sends END for all streams. A publisher that does not get one times this subscriber out. */
  synchronized void close() {
    closed = true;
    reported.stream().limit(MAX_ENDS).forEach(stream -> send(stream, StreamEnvelope.END, 0, 0, 0));
    reported.clear();
  }

  private void send(IncomingStream stream, int flags, long position, long delivered, int window) {
    putInbox(out.clear(), stream.origin.publisher());
    StreamEnvelope.putStart(
            out, StreamEnvelope.STATUS, flags, stream.origin.publisher(), stream.number)
        .putLong(position)
        .putLong(Math.min(delivered, position))
        .putLong(subscriber)
        .putInt(window)
        .putInt(stream.losses());
    toBroker.accept(out.flip());
  }
}
