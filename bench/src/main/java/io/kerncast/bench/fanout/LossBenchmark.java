package io.kerncast.bench.fanout;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.measure.DeadlinePacer;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.systems.MeasuredAgent;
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
 * Measures loss, order and fairness among subscribers behind one device, whose ring holds 256
 * frames. There is no back-pressure. The broker's threads run on the measured CPU, and the
 * publisher on the others.
 */
record LossBenchmark(
    String name,
    SinkNetwork network,
    BrokerUnderTest broker,
    FanoutWorkload workload,
    OfferedLoad offer,
    Duration length,
    Duration warmUpLength)
    implements Benchmark {
  private static final double PACED_COPIES_PER_SECOND = 100_000;
  private static final Duration LOSS_TIMEOUT = Duration.ofMillis(500);

  /**
   * The sink remembers the highest sequence number that it has seen, so numbers must keep rising
   * across trials.
   */
  private static final AtomicLong SEQUENCE = new AtomicLong(1);

  enum OfferedLoad {
    PACED,
    BURST,
    BURST_1024,
    OVERLOAD;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
  }

  static ResultTable table() {
    return new ResultTable(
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

  /** Summarizes the subscribers' deliveries between two readings, and fails on a surplus. */
  static LongSummaryStatistics deliveryCounts(long[] before, long[] after, long publishes) {
    LongSummaryStatistics deliveryCounts =
        IntStream.range(0, after.length).mapToLong(i -> after[i] - before[i]).summaryStatistics();
    require(
        deliveryCounts.getMax() <= publishes,
        "a subscriber got " + deliveryCounts.getMax() + " copies of " + publishes + " publishes");
    return deliveryCounts;
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public void warmUp() throws IOException {
    broker.prepare(workload);
    if (offer == OfferedLoad.PACED || offer == OfferedLoad.OVERLOAD) {
      measure(warmUpLength);
      broker.awaitIdle(warmUpLength);
    }
  }

  @Override
  public Sample measure() throws IOException {
    return measure(length);
  }

  private Sample measure(Duration duration) throws IOException {
    Optional<Counters> counters = broker.agent().map(MeasuredAgent::counters);
    long[] before = network.arrivals(workload);
    long total = network.sink().arrivals();
    long reordered = network.sink().reordered();
    long notArrived = -network.droppedBeforeBroker();
    Sample sample = new Sample();
    long published;
    try (PlainSocket publisher = network.publisher();
        CpuPinning _ = CpuPinning.toOtherCpus()) {
      published =
          switch (offer) {
            case PACED -> paced(publisher, duration);
            case BURST -> burst(publisher, 64);
            case BURST_1024 -> burst(publisher, 1024);
            case OVERLOAD -> overload(publisher, duration, sample);
          };
    }
    notArrived += network.droppedBeforeBroker();
    long expected = (published - notArrived) * workload.subscribers();
    network.awaitArrivals(total + expected, LOSS_TIMEOUT, broker::serve);
    LongSummaryStatistics deliveryCounts =
        deliveryCounts(before, network.arrivals(workload), published - notArrived);
    long lost = expected - deliveryCounts.getSum();
    broker
        .agent()
        .ifPresent(agent -> recordCountedDrops(sample, agent, counters.orElseThrow(), lost));
    return sample
        .put(Metric.PUBLISHED, (double) published)
        .put(Metric.NOT_ARRIVED, (double) notArrived)
        .put(Metric.DELIVERED, (double) deliveryCounts.getSum())
        .put(Metric.LOST, (double) lost)
        .put(Metric.REORDERED, (double) (network.sink().reordered() - reordered))
        .put(Metric.EVEN_PERCENT, 100.0 * deliveryCounts.getMin() / deliveryCounts.getMax());
  }

  private void recordCountedDrops(Sample sample, MeasuredAgent agent, Counters before, long lost) {
    DropCounts drops = DropCounts.awaitStable(agent, before, workload.subscribers(), lost);
    sample.put(Metric.COUNTED, (double) drops.copies(workload.subscribers()));
    if (!drops.byReason().isEmpty()) {
      sample.remark("the agent counted " + drops.byReason());
    }
    agent.recordPathShares(sample, before);
  }

  private long paced(PlainSocket publisher, Duration duration) throws IOException {
    double perSecond = Math.min(10_000, PACED_COPIES_PER_SECOND / workload.subscribers());
    long publishes = Math.max(1, Math.round(perSecond * duration.toNanos() / 1e9));
    publisher.hold(workload.datagram());
    DeadlinePacer pacer = new DeadlinePacer();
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

  /**
   * Counts only what arrives while the publisher sends, so that a long queue does not raise the
   * rate.
   */
  private long overload(PlainSocket publisher, Duration duration, Sample sample) {
    int batch = holdBatch(publisher);
    long published = 0;
    long before = network.sink().arrivals();
    long start = System.nanoTime();
    for (; System.nanoTime() - start < duration.toNanos(); published += batch) {
      send(publisher, batch);
    }
    long delivered = network.sink().arrivals() - before;
    sample.put(Metric.DELIVERIES_PER_SECOND, delivered * 1e9 / (System.nanoTime() - start));
    return published;
  }

  /** Returns the publishes of one send: 64, or half of that where they would exceed 64 KiB. */
  private int holdBatch(PlainSocket publisher) {
    byte[] datagram = workload.datagram();
    int limit = PlainSocket.MAX_BATCH_DATAGRAMS;
    int batch = limit * datagram.length <= PlainSocket.MAX_BATCH_BYTES ? limit : limit / 2;
    publisher.holdBurst(datagram, batch);
    return batch;
  }

  private static void send(PlainSocket publisher, int publishes) {
    publisher.number(SEQUENCE.getAndAdd(publishes));
    publisher.sendToAll();
  }
}
