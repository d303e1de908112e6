package io.kerncast.client.stream;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.OptionalInt;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/** A publisher and its subscribers on one topic, with a simulated network and clock. */
final class Simulation {
  static final long MILLI = 1_000_000;
  static final long SECOND = 1000 * MILLI;
  static final String TOPIC = "t";

  /** What Linux grants where net.core.rmem_max has its default. */
  static final int DEFAULT_BUFFER = 212_992;

  static final int LARGE_BUFFER = 4 << 20;

  /** What a datagram in a page of its own costs a socket, whose buffer Linux doubles. */
  private static final int TRUESIZE = 4352;

  private record Arrival(long nanos, long order, Runnable action) {}

  /** A datagram that the publisher has sent. */
  record Sent(long nanos, int bytes, StreamEnvelope envelope) {}

  /** Records its events in order: a ByteBuffer for a message, and a Long for a gap. */
  final class Subscriber implements StreamListener {
    final List<Object> events = new ArrayList<>();
    final StreamReceiver receiver;
    long since = now;
    double loss = Simulation.this.loss;
    int requests;

    /** How long it takes over each datagram, and when it will have read all that has come. */
    long readNanos;

    long busyUntil;
    int overflows;
    private final int capacity;
    private int queued;

    Subscriber(long memory, int bufferBytes, boolean reports) {
      capacity = 2 * bufferBytes / TRUESIZE;
      receiver =
          new StreamReceiver(memory, reports ? bufferBytes : 0, random.split(), this::request);
    }

    private void enqueue(StreamEnvelope envelope) {
      if (readNanos == 0 && busyUntil <= now && queued == 0) {
        receive(envelope);
      } else if (queued == capacity) {
        overflows++;
      } else {
        queued++;
        busyUntil = Math.max(busyUntil, now) + readNanos;
        Runnable read =
            () -> {
              queued--;
              receive(envelope);
            };
        arrivals.add(new Arrival(busyUntil, order++, read));
      }
    }

    private void request(ByteBuffer datagram) {
      requests++;
      StreamEnvelope envelope = envelopeOf(datagram);
      transmit(loss, 0, () -> sender.onFeedback(envelope, now));
    }

    void receive(StreamEnvelope envelope) {
      if (since != Long.MAX_VALUE) {
        receiver.accept(this, Verb.PUBLISH, envelope, now);
      }
    }

    @Override
    public String topic() {
      return TOPIC;
    }

    @Override
    public long subscribedSince() {
      return since;
    }

    @Override
    public long confirmedSince() {
      return since;
    }

    @Override
    public void onMessage(Origin origin, ByteBuffer bytes, int start, int end) {
      byte[] copy = new byte[end - start];
      bytes.get(start, copy);
      events.add(ByteBuffer.wrap(copy));
    }

    @Override
    public void onGap(Origin origin, long messages) {
      events.add(messages);
    }

    /** Each message is in its place, or counted by a gap in that place. */
    void assertAccountsForAll() {
      int next = 0;
      for (Object event : events) {
        if (event instanceof Long lost) {
          assertThat(lost).isPositive();
          next += lost.intValue();
        } else {
          assertThat(event).isEqualTo(published.get(next++));
        }
      }
      assertThat(next).isEqualTo(published.size());
    }
  }

  final SplittableRandom random;
  final List<Subscriber> subscribers = new ArrayList<>();
  final List<ByteBuffer> published = new ArrayList<>();
  final List<Sent> sent = new ArrayList<>();
  StreamSender sender;
  StreamGroup group;
  long publisher;
  long now = 100 * SECOND;
  double loss;
  double duplication;
  long jitterNanos;

  /** A link that all copies share: its time for each datagram, its queue, and what that dropped. */
  long linkNanos;

  int linkQueue = Integer.MAX_VALUE;
  int linkDrops;
  private long linkFreeNanos;

  /** How many datagrams each GSO batch had. */
  final List<Integer> gsoBatchSizes = new ArrayList<>();

  private final StreamSender.Settings settings;
  private final ByteBuffer out = ByteBuffer.allocate(65_536);
  private final PriorityQueue<Arrival> arrivals =
      new PriorityQueue<>(
          Comparator.comparingLong(Arrival::nanos).thenComparingLong(Arrival::order));
  private long order;

  Simulation(long seed, boolean repairable) {
    this(seed, repairable, 32 << 20);
  }

  Simulation(long seed, boolean repairable, long windowBytes) {
    this(seed, repairable, windowBytes, OptionalInt.of(25_000));
  }

  /** With no pace set, as a client has by default. */
  static Simulation adaptive(long seed, boolean repairable, long windowBytes) {
    return new Simulation(seed, repairable, windowBytes, OptionalInt.empty());
  }

  private Simulation(long seed, boolean repairable, long windowBytes, OptionalInt pace) {
    random = new SplittableRandom(seed);
    settings = new StreamSender.Settings(1400, windowBytes, pace, Duration.ofSeconds(3));
    startPublisher(random.nextLong(), repairable);
  }

  /** Starts a publisher. Any earlier one stops as if it had crashed. */
  void startPublisher(long id, boolean repairable) {
    publisher = id;
    group = new StreamGroup(Verb.PUBLISH, repairable);
    sender =
        new StreamSender(
            id,
            settings,
            (to, verb, topic, _) -> to.put((verb + " " + topic + " ").getBytes(UTF_8)));
    sender.onInboxSubscribed(now);
  }

  Subscriber subscribe() {
    return subscribe(128 << 20);
  }

  Subscriber subscribe(long memory) {
    return add(new Subscriber(memory, LARGE_BUFFER, true));
  }

  /** One that {@code reports} answers requests for STATUS, which the first release does not. */
  Subscriber subscribe(int bufferBytes, long readNanos, boolean reports) {
    Subscriber subscriber = add(new Subscriber(128 << 20, bufferBytes, reports));
    subscriber.readNanos = readNanos;
    return subscriber;
  }

  private Subscriber add(Subscriber subscriber) {
    subscribers.add(subscriber);
    run(2 * MILLI);
    return subscribers.getLast();
  }

  void publish(int size) {
    byte[] bytes = new byte[size];
    random.nextBytes(bytes);
    publish(ByteBuffer.wrap(bytes));
  }

  /** Waits for capacity, as a blocking publisher does. */
  void publish(ByteBuffer message) {
    while (!sender.offer(group, TOPIC, message, now)) {
      run(settings.pace().isPresent() ? MILLI : MILLI / 10);
    }
    published.add(message);
  }

  void close() {
    sender.finish(now);
    for (long end = now + 40 * SECOND; !sender.isFinished(); run(10 * MILLI)) {
      assertThat(now).as("the time at which the publisher still lingers").isLessThan(end);
    }
    run(SECOND);
  }

  void run(long nanos) {
    for (long end = now + nanos; ; ) {
      while (!arrivals.isEmpty() && arrivals.peek().nanos() <= now) {
        arrivals.remove().action().run();
      }
      for (int length;
          (length = sender.poll(out.clear(), StreamSender.MAX_GSO_DATAGRAMS, now)) > 0; ) {
        split(out.flip(), length);
      }
      long next = Math.min(end, sender.dueNanos());
      for (Subscriber each : subscribers) {
        each.receiver.tick(now, true);
        next = Math.min(next, each.receiver.dueNanos());
      }
      if (now == end) {
        return;
      }
      now = arrivals.isEmpty() ? next : Math.min(next, arrivals.peek().nanos());
    }
  }

  /** Segments a GSO batch as the kernel does, so that one of unequal datagrams would not parse. */
  private void split(ByteBuffer run, int length) {
    gsoBatchSizes.add(Math.ceilDiv(run.limit(), length));
    for (int at = 0; at < run.limit(); at += length) {
      int bytes = Math.min(length, run.limit() - at);
      StreamEnvelope envelope = envelopeOf(run.slice(at, bytes));
      sent.add(new Sent(now, bytes, envelope));
      if (linkFreeNanos - now > linkQueue * linkNanos) {
        linkDrops++;
        continue;
      }
      linkFreeNanos = Math.max(linkFreeNanos, now) + linkNanos;
      subscribers.forEach(
          each -> transmit(each.loss, linkFreeNanos - now, () -> each.enqueue(envelope)));
    }
  }

  private void transmit(double chanceOfLoss, long queuedNanos, Runnable action) {
    for (int i = random.nextDouble() < duplication ? 2 : 1; i > 0; i--) {
      if (random.nextDouble() >= chanceOfLoss) {
        long delay = queuedNanos + 100_000 + random.nextLong(jitterNanos + 1);
        arrivals.add(new Arrival(now + delay, order++, action));
      }
    }
  }

  private static StreamEnvelope envelopeOf(ByteBuffer datagram) {
    try {
      Request.Publish publish = (Request.Publish) Request.decode(datagram);
      StreamEnvelope envelope =
          new StreamEnvelope().wrap(publish.message(), 0, publish.message().limit());
      assertThat(envelope.isWellFormed()).isTrue();
      return envelope.copy();
    } catch (RequestException e) {
      throw new AssertionError(e);
    }
  }

  static StreamEnvelope envelope(Consumer<ByteBuffer> writer) {
    ByteBuffer bytes = ByteBuffer.allocate(2048);
    writer.accept(bytes);
    return new StreamEnvelope().wrap(bytes, 0, bytes.position());
  }

  /** Asks for everything from that sequence on. */
  StreamEnvelope greedyNack(long from) {
    byte[] ones = new byte[1024];
    Arrays.fill(ones, (byte) -1);
    return envelope(
        to ->
            StreamEnvelope.putStart(to, StreamEnvelope.NACK, 0, publisher, 0)
                .putLong(from)
                .put(ones));
  }

  long repairs() {
    return sent.stream()
        .filter(each -> each.envelope().hasMessages() && each.envelope().has(StreamEnvelope.ANSWER))
        .count();
  }
}
