package io.kerncast.client.stream;

import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/**
 * Receives all of one subscriber's streams. It decides when to request a repair, when to give up,
 * and when to forget a stream.
 */
public final class StreamReceiver {
  public static final int MAX_STREAMS = 65_536;

  /** Longer than a publisher keeps anything, so a forgotten stream cannot repeat a message. */
  static final long SILENCE_TIMEOUT_NANOS =
      SendWindow.RETAIN_NANOS + Duration.ofSeconds(10).toNanos();

  /**
   * The limit is a count and not a time, so that a pause of this process does not make it give up.
   */
  static final int MAX_TRIES = 50;

  static final int REQUESTS_PER_SECOND = 2000;

  private static final long MILLI = 1_000_000;
  private static final long REORDERING_NANOS = 30 * MILLI;

  // The delay before the first NACK, and the back-off between later ones. Jitter can double each.
  private static final long FIRST_NACK_DELAY_NANOS = 2 * MILLI;
  private static final long MIN_NACK_BACKOFF_NANOS = 4 * MILLI;
  private static final long MAX_NACK_BACKOFF_NANOS = 128 * MILLI;

  /**
   * Identifies a stream. It includes the topic, so that a publisher on one topic cannot disturb the
   * streams of another.
   */
  private static final class Key implements Comparable<Key> {
    String topic = "";
    long publisher;
    int number;

    Key set(String topic, long publisher, int number) {
      this.topic = topic;
      this.publisher = publisher;
      this.number = number;
      return this;
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof Key key && compareTo(key) == 0;
    }

    @Override
    public int hashCode() {
      return 31 * (31 * topic.hashCode() + Long.hashCode(publisher)) + number;
    }

    /** Keeps the map quick when someone makes keys collide. */
    @Override
    public int compareTo(Key other) {
      if (publisher != other.publisher) {
        return Long.compare(publisher, other.publisher);
      }
      return number != other.number
          ? Integer.compare(number, other.number)
          : topic.compareTo(other.topic);
    }
  }

  private final Map<Key, IncomingStream> streams = new HashMap<>();
  private final Key lookupKey = new Key();
  private final TimerHeap<IncomingStream> timers = new TimerHeap<>();
  private final TokenBucket requests = new TokenBucket(REQUESTS_PER_SECOND, 64);
  private final ByteBuffer request = ByteBuffer.allocate(1024);
  private final ReceiveMemory memory;
  private final RandomGenerator random;
  private final Consumer<ByteBuffer> toBroker;
  private final StatusReporter status;

  /**
   * Creates a receiver that sends its requests and its STATUS through {@code toBroker}.
   *
   * @param socketBufferBytes what the system has granted, or 0 to send no STATUS
   */
  public StreamReceiver(
      long memoryBytes,
      int socketBufferBytes,
      RandomGenerator random,
      Consumer<ByteBuffer> toBroker) {
    this.status = new StatusReporter(random.nextLong(), socketBufferBytes, toBroker);
    this.memory = new ReceiveMemory(memoryBytes);
    this.random = random;
    this.toBroker = toBroker;
  }

  /**
   * Takes a well-formed envelope. Returns false if its stream would exceed {@link #MAX_STREAMS}.
   */
  public boolean accept(StreamListener listener, Verb verb, StreamEnvelope envelope, long now) {
    if (!envelope.hasMessages() && envelope.kind() != StreamEnvelope.HEARTBEAT) {
      return true;
    }
    IncomingStream stream =
        streams.get(lookupKey.set(listener.topic(), envelope.publisher(), envelope.stream()));
    if (stream == null) {
      var origin =
          new StreamListener.Origin(
              lookupKey.publisher, verb, envelope.has(StreamEnvelope.REPAIRABLE));
      if (streams.size() == MAX_STREAMS) {
        listener.onGap(origin, StreamListener.UNKNOWN);
        return false;
      }
      stream = new IncomingStream(listener, origin, lookupKey.number, memory);
      streams.put(new Key().set(lookupKey.topic, lookupKey.publisher, lookupKey.number), stream);
      timers.set(stream, now + SILENCE_TIMEOUT_NANOS);
    }
    resetIfUnsubscribed(stream);
    stream.lastReceivedNanos = now;
    long before = stream.next();
    stream.accept(envelope, now);
    boolean backedOff = stream.tries > 1;
    boolean progressed = stream.next() > before;
    if (progressed || !stream.awaitsMissing) {
      stream.tries = 0;
    }
    if (stream.hasMissing() && (!stream.awaitsMissing || (progressed && backedOff))) {
      awaitMissing(stream, now);
    }
    stream.awaitsMissing = stream.hasMissing();
    if (envelope.has(StreamEnvelope.FEEDBACK)) {
      status.report(stream, now);
    }
    return true;
  }

  /** Changes the size of the socket buffer that STATUS reports. */
  public void setBufferBytes(int bytes) {
    status.setBufferBytes(bytes);
  }

  /** Tells publishers to stop waiting for this subscriber. Any thread may call this one method. */
  public void leave() {
    status.close();
  }

  /** Like {@link #leave}, but only for the streams that have lost their last subscription. */
  public void leaveUnsubscribed() {
    status.leaveUnsubscribed();
  }

  private void awaitMissing(IncomingStream stream, long now) {
    stream.waitLimit = stream.known();
    // The wait is random, so that one subscriber's NACK often brings the repair before the others
    // send theirs.
    timers.set(
        stream,
        now + (stream.origin.repairable() ? jittered(FIRST_NACK_DELAY_NANOS) : REORDERING_NANOS));
  }

  /**
   * Datagrams sent while the topic had no subscription are neither repaired nor reported as a gap.
   */
  private static void resetIfUnsubscribed(IncomingStream stream) {
    if (stream.listener.subscribedSince() > stream.lastReceivedNanos) {
      stream.reset();
      stream.awaitsMissing = false;
    }
  }

  public long dueNanos() {
    return timers.dueNanos();
  }

  /**
   * Does what is due.
   *
   * @param caughtUp whether the socket is empty; if not, a stream that seems silent may have
   *     datagrams waiting
   */
  public void tick(long now, boolean caughtUp) {
    for (IncomingStream stream; (stream = timers.poll(now)) != null; ) {
      resetIfUnsubscribed(stream);
      if (caughtUp && now - stream.lastReceivedNanos >= SILENCE_TIMEOUT_NANOS) {
        forget(stream);
      } else if (stream.awaitsMissing && stream.origin.repairable() && stream.tries < MAX_TRIES) {
        requestRepair(stream, now);
      } else {
        stopWaiting(stream, now);
      }
    }
  }

  /**
   * Gives up the missing datagrams. In a sequenced stream, those that went missing during the wait
   * get a wait of their own.
   */
  private void stopWaiting(IncomingStream stream, long now) {
    if (stream.awaitsMissing) {
      stream.giveUp(stream.origin.repairable() ? stream.known() : stream.waitLimit);
      stream.awaitsMissing = stream.hasMissing();
    }
    if (stream.awaitsMissing) {
      awaitMissing(stream, now);
    } else {
      timers.set(
          stream, Math.max(stream.lastReceivedNanos + SILENCE_TIMEOUT_NANOS, now + 1000 * MILLI));
    }
  }

  private void requestRepair(IncomingStream stream, long now) {
    long wait = MAX_NACK_BACKOFF_NANOS;
    if (requests.tryTake(now)) {
      StatusReporter.putInbox(request.clear(), stream.origin.publisher());
      stream.putRequest(request, status.isEnabled() ? StreamEnvelope.FEEDBACK : 0);
      toBroker.accept(request.flip());
      wait = Math.min(wait, MIN_NACK_BACKOFF_NANOS << Math.min(stream.tries++, 10));
    }
    timers.set(stream, now + jittered(wait));
  }

  private long jittered(long nanos) {
    return nanos + random.nextLong(nanos);
  }

  private void forget(IncomingStream stream) {
    stream.giveUp(stream.known());
    if (stream.isOpen()) {
      stream.listener.onGap(stream.origin, StreamListener.UNKNOWN);
    }
    stream.reset();
    status.forget(stream);
    streams.remove(
        lookupKey.set(stream.listener.topic(), stream.origin.publisher(), stream.number));
    if (streams.isEmpty()) {
      memory.shrink();
    }
  }

  long usedBytes() {
    return memory.usedBytes();
  }

  int streamCount() {
    return streams.size();
  }
}
