package io.kerncast.bench.fanout;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.measure.Pacer;
import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.Entrant;
import io.kerncast.lab.Counters;
import io.kerncast.linux.PlainSocket;
import java.io.IOException;
import java.time.Duration;
import java.util.Locale;
import java.util.LongSummaryStatistics;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;

/**
 * Who gets what, behind one device whose ring holds 256 frames. Nothing waits for the receiver. The
 * broker's threads have the measured CPU, and the publisher keeps off it.
 */
record Loss(
    String name,
    Line line,
    Contender contender,
    Workload workload,
    Offer offer,
    Duration length,
    Duration warmUpLength)
    implements Entrant {
  private static final double PACED_COPIES_PER_SECOND = 100_000;
  private static final Duration QUIET = Duration.ofMillis(500);

  /** A sink remembers the highest number that it has seen, so numbers rise from trial to trial. */
  private static final AtomicLong SEQUENCE = new AtomicLong(1);

  enum Offer {
    PACED,
    BURST,
    BURST_1024,
    OVERLOAD;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
  }

  static Table table() {
    return new Table(
            "loss",
            "Loss behind one device: paced, in bursts of 64 and of 1,024, and overloaded",
            "bytes",
            "subscribers",
            "offered as")
        .comparing(Metric.DELIVERIES_PER_SECOND)
        .showing(
            Metric.PUBLISHED,
            Metric.NOT_ARRIVED,
            Metric.DELIVERED,
            Metric.LOST,
            Metric.COUNTED,
            Metric.REORDERED,
            Metric.EVEN_PERCENT,
            Metric.ON_PATH_PERCENT,
            Metric.QUEUED_PERCENT);
  }

  /** What each subscriber got between two readings. */
  static LongSummaryStatistics served(long[] before, long[] after, long publishes) {
    LongSummaryStatistics served =
        IntStream.range(0, after.length).mapToLong(i -> after[i] - before[i]).summaryStatistics();
    require(
        served.getMax() <= publishes,
        "a subscriber got " + served.getMax() + " copies of " + publishes + " publishes");
    return served;
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public void warmUp() throws IOException {
    contender.prepare(workload);
    if (offer == Offer.PACED || offer == Offer.OVERLOAD) {
      measure(warmUpLength);
      contender.awaitIdle(warmUpLength);
    }
  }

  @Override
  public Sample measure() throws IOException {
    return measure(length);
  }

  private Sample measure(Duration howLong) throws IOException {
    Optional<Counters> counters = contender.agent().map(PathAgent::counters);
    long[] before = line.arrivals(workload);
    long total = line.sink().arrivals();
    long reordered = line.sink().reordered();
    long notArrived = -line.droppedBeforeBroker();
    Sample sample = new Sample();
    long published;
    try (PlainSocket publisher = line.publisher();
        OneCpu _ = OneCpu.avoid()) {
      published =
          switch (offer) {
            case PACED -> paced(publisher, howLong);
            case BURST -> burst(publisher, 64);
            case BURST_1024 -> burst(publisher, 1024);
            case OVERLOAD -> overload(publisher, howLong, sample);
          };
    }
    notArrived += line.droppedBeforeBroker();
    long owed = (published - notArrived) * workload.subscribers();
    line.settle(total + owed, QUIET, contender::serve);
    LongSummaryStatistics served = served(before, line.arrivals(workload), published - notArrived);
    long lost = owed - served.getSum();
    contender.agent().ifPresent(agent -> account(sample, agent, counters.orElseThrow(), lost));
    return sample
        .put(Metric.PUBLISHED, (double) published)
        .put(Metric.NOT_ARRIVED, (double) notArrived)
        .put(Metric.DELIVERED, (double) served.getSum())
        .put(Metric.LOST, (double) lost)
        .put(Metric.REORDERED, (double) (line.sink().reordered() - reordered))
        .put(Metric.EVEN_PERCENT, 100.0 * served.getMin() / served.getMax());
  }

  private void account(Sample sample, PathAgent agent, Counters before, long lost) {
    Drops drops = Drops.awaitSettled(agent, before, workload.subscribers(), lost);
    sample.put(Metric.COUNTED, (double) drops.copies(workload.subscribers()));
    if (!drops.byReason().isEmpty()) {
      sample.remark("the agent counted " + drops.byReason());
    }
    agent.provePath(sample, before);
  }

  private long paced(PlainSocket publisher, Duration howLong) throws IOException {
    double perSecond = Math.min(10_000, PACED_COPIES_PER_SECOND / workload.subscribers());
    long publishes = Math.max(1, Math.round(perSecond * howLong.toNanos() / 1e9));
    publisher.hold(workload.datagram());
    Pacer pacer = new Pacer();
    long start = System.nanoTime();
    for (long i = 0; i < publishes; i++) {
      pacer.await(start + (long) (i * 1e9 / perSecond), () -> {});
      send(publisher, 1);
    }
    return publishes;
  }

  private long burst(PlainSocket publisher, int publishes) {
    int batch = holdBatch(publisher);
    for (int sent = 0; sent < publishes; sent += batch) {
      send(publisher, batch);
    }
    return publishes;
  }

  /** The rate leaves out what is delivered after the end, so that a long queue gains nothing. */
  private long overload(PlainSocket publisher, Duration howLong, Sample sample) {
    int batch = holdBatch(publisher);
    long published = 0;
    long before = line.sink().arrivals();
    long start = System.nanoTime();
    for (; System.nanoTime() - start < howLong.toNanos(); published += batch) {
      send(publisher, batch);
    }
    long delivered = line.sink().arrivals() - before;
    sample.put(Metric.DELIVERIES_PER_SECOND, delivered * 1e9 / (System.nanoTime() - start));
    return published;
  }

  /** Returns the publishes of one send: 64, or half of that where they would exceed 64 KiB. */
  private int holdBatch(PlainSocket publisher) {
    byte[] datagram = workload.datagram();
    int most = PlainSocket.MAX_BATCH_DATAGRAMS;
    int batch = most * datagram.length <= PlainSocket.MAX_BATCH_BYTES ? most : most / 2;
    publisher.holdBurst(datagram, batch);
    return batch;
  }

  private static void send(PlainSocket publisher, int publishes) {
    publisher.number(SEQUENCE.getAndAdd(publishes));
    publisher.sendToAll();
  }
}
