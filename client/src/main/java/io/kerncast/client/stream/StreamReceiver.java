package io.kerncast.client.stream;

import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/** All the streams that one subscriber hears: decides when to ask, give up and forget. */
public final class StreamReceiver {
  public static final int MAX_STREAMS = 65_536;

  /** Longer than a publisher keeps anything, so a forgotten stream cannot repeat a message. */
  static final long SILENCE_NANOS = Window.RETAIN_NANOS + Duration.ofSeconds(10).toNanos();

  /** Counted and not timed, so that a pause of this process is not held against the publisher. */
  static final int MAX_TRIES = 50;

  static final int REQUESTS_PER_SECOND = 2000;

  private static final long MILLI = 1_000_000;
  private static final long REORDERING_NANOS = 30 * MILLI;
  private static final long LONGEST_RETRY_NANOS = 128 * MILLI;

  /** The topic is part of it, so that the right to publish on one gives no hold on another. */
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
  private final Key probe = new Key();
  private final Timers<IncomingStream> timers = new Timers<>();
  private final Pacer requests = new Pacer(REQUESTS_PER_SECOND, 64);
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

  /** Takes a well-formed envelope; false if its stream would be one too many. */
  public boolean accept(Audience audience, Verb verb, Envelope envelope, long now) {
    if (!envelope.hasMessages() && envelope.kind() != Envelope.MARK) {
      return true;
    }
    IncomingStream stream =
        streams.get(probe.set(audience.topic(), envelope.publisher(), envelope.stream()));
    if (stream == null) {
      var origin = new Audience.Origin(probe.publisher, verb, envelope.has(Envelope.REPAIRABLE));
      if (streams.size() == MAX_STREAMS) {
        audience.gap(origin, Audience.UNKNOWN);
        return false;
      }
      stream = new IncomingStream(audience, origin, probe.number, memory);
      streams.put(new Key().set(probe.topic, probe.publisher, probe.number), stream);
      timers.set(stream, now + SILENCE_NANOS);
    }
    resetIfUnwanted(stream);
    stream.heardNanos = now;
    long before = stream.next();
    stream.accept(envelope, now);
    boolean backedOff = stream.tries > 1;
    boolean progressed = stream.next() > before;
    if (progressed || !stream.asking) {
      stream.tries = 0;
    }
    if (stream.missesSome() && (!stream.asking || (progressed && backedOff))) {
      awaitMissing(stream, now);
    }
    stream.asking = stream.missesSome();
    if (envelope.has(Envelope.FEEDBACK)) {
      status.report(stream, now);
    }
    return true;
  }

  /** Tells publishers to stop waiting for this subscriber. Any thread may call this one method. */
  public void leave() {
    status.close();
  }

  /** The same for the streams that have lost their last subscription. */
  public void leaveUnwanted() {
    status.leaveUnwanted();
  }

  private void awaitMissing(IncomingStream stream, long now) {
    stream.awaited = stream.known();
    // By a random wait, one subscriber's NACK often brings the repair before the others ask.
    timers.set(stream, now + (stream.origin.repairable() ? jittered(2 * MILLI) : REORDERING_NANOS));
  }

  /** What was sent while nobody here was subscribed is neither fetched nor a gap. */
  private static void resetIfUnwanted(IncomingStream stream) {
    if (stream.audience.wantedSince() > stream.heardNanos) {
      stream.reset();
      stream.asking = false;
    }
  }

  public long dueNanos() {
    return timers.dueNanos();
  }

  /**
   * Does what is due.
   *
   * @param caughtUp whether the socket is empty; if not, silence proves nothing
   */
  public void tick(long now, boolean caughtUp) {
    for (IncomingStream stream; (stream = timers.poll(now)) != null; ) {
      resetIfUnwanted(stream);
      if (caughtUp && now - stream.heardNanos >= SILENCE_NANOS) {
        forget(stream);
      } else if (stream.asking && stream.origin.repairable() && stream.tries < MAX_TRIES) {
        ask(stream, now);
      } else {
        stopWaiting(stream, now);
      }
    }
  }

  /** In a sequenced stream, what went missing during the wait gets a wait of its own. */
  private void stopWaiting(IncomingStream stream, long now) {
    if (stream.asking) {
      stream.giveUp(stream.origin.repairable() ? stream.known() : stream.awaited);
      stream.asking = stream.missesSome();
    }
    if (stream.asking) {
      awaitMissing(stream, now);
    } else {
      timers.set(stream, Math.max(stream.heardNanos + SILENCE_NANOS, now + 1000 * MILLI));
    }
  }

  private void ask(IncomingStream stream, long now) {
    long wait = LONGEST_RETRY_NANOS;
    if (requests.tryTake(now)) {
      StatusReporter.putInbox(request.clear(), stream.origin.publisher());
      stream.putRequest(request, status.isEnabled() ? Envelope.FEEDBACK : 0);
      toBroker.accept(request.flip());
      wait = Math.min(wait, (4 * MILLI) << Math.min(stream.tries++, 10));
    }
    timers.set(stream, now + jittered(wait));
  }

  private long jittered(long nanos) {
    return nanos + random.nextLong(nanos);
  }

  private void forget(IncomingStream stream) {
    stream.giveUp(stream.known());
    if (stream.isOpen()) {
      stream.audience.gap(stream.origin, Audience.UNKNOWN);
    }
    stream.reset();
    status.forget(stream);
    streams.remove(probe.set(stream.audience.topic(), stream.origin.publisher(), stream.number));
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
