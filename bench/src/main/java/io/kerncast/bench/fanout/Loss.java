package io.kerncast.bench.fanout;

import static io.kerncast.bench.lab.LabException.require;

import io.kerncast.bench.lab.Counters;
import io.kerncast.bench.lab.Star;
import io.kerncast.bench.measure.Pacer;
import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.Entrant;
import io.kerncast.bpf.linux.PlainSocket;
import java.io.IOException;
import java.time.Duration;
import java.util.Locale;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;

/** Who gets what, behind one device whose ring holds 256 frames. Nothing waits for the receiver. */
record Loss(String name, Contender contender, Workload workload, Offer offer, Duration length)
    implements Entrant {
  private static final int BURST = 64;
  private static final double PACED_COPIES_PER_SECOND = 100_000;
  private static final double OVERLOAD_COPIES_PER_SECOND = 500_000;
  private static final Duration QUIET = Duration.ofMillis(500);

  /** The agent's reasons that count whole publishes. The others count copies. */
  private static final Set<String> OF_PUBLISHES =
      Set.of("socket_receive", "no_subscribers", "rate_limited", "stale_receipt");

  enum Offer {
    PACED,
    BURST,
    OVERLOAD;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  static Table table() {
    return new Table(
            "loss",
            "Loss behind one device: paced, in a burst of 64, and overloaded",
            "bytes",
            "subscribers",
            "offered as")
        .showing(
            Metric.PUBLISHED,
            Metric.NOT_ARRIVED,
            Metric.DELIVERED,
            Metric.LOST,
            Metric.COUNTED,
            Metric.EVEN_PERCENT,
            Metric.ON_PATH_PERCENT);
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
    if (offer == Offer.PACED) {
      measure();
    }
  }

  @Override
  public Sample measure() throws IOException {
    Line line = contender.line();
    Optional<Counters> counters = contender.agent().map(PathAgent::counters);
    long[] before = line.arrivals(workload);
    long total = line.sink().arrivals();
    long notArrived = -line.droppedBeforeBroker();
    long published =
        switch (offer) {
          case PACED -> paced();
          case BURST -> bursts(1, true);
          case OVERLOAD -> overload();
        };
    notArrived += line.droppedBeforeBroker();
    long owed = (published - notArrived) * workload.subscribers();
    line.settle(total + owed, QUIET, contender::serve);
    LongSummaryStatistics served = served(before, line.arrivals(workload), published - notArrived);
    Sample sample =
        new Sample()
            .put(Metric.PUBLISHED, (double) published)
            .put(Metric.NOT_ARRIVED, (double) notArrived)
            .put(Metric.DELIVERED, (double) served.getSum())
            .put(Metric.LOST, (double) (owed - served.getSum()))
            .put(Metric.EVEN_PERCENT, 100.0 * served.getMin() / served.getMax());
    contender
        .agent()
        .ifPresent(agent -> account(sample, agent.provePath(sample, counters.orElseThrow())));
    return sample;
  }

  /** A copy that a device refused may be in the device's count and in the agent's own. */
  private void account(Sample sample, Counters counters) {
    Map<String, Long> drops = counters.byLabel("kerncast_drops_total");
    long device =
        counters
            .byLabel("kerncast_interface_transmit_drops_total")
            .getOrDefault(Star.device(1), 0L);
    long transmit = 0;
    long others = 0;
    for (Map.Entry<String, Long> drop : drops.entrySet()) {
      if (drop.getKey().endsWith("_transmit")) {
        transmit += drop.getValue();
      } else {
        others +=
            drop.getValue() * (OF_PUBLISHES.contains(drop.getKey()) ? workload.subscribers() : 1);
      }
    }
    sample.put(Metric.COUNTED, (double) (others + Math.max(transmit, device)));
    if (!drops.isEmpty() || device > 0) {
      sample.remark("the agent counted " + drops + ", and its device " + device);
    }
  }

  private long paced() throws IOException {
    double perSecond = Math.min(10_000, PACED_COPIES_PER_SECOND / workload.subscribers());
    long publishes = Math.max(1, Math.round(perSecond * length.toNanos() / 1e9));
    try (PlainSocket publisher = contender.line().publisher();
        OneCpu _ = OneCpu.enter()) {
      publisher.hold(workload.datagram());
      Pacer pacer = new Pacer();
      long start = System.nanoTime();
      for (long i = 0; i < publishes; i++) {
        pacer.await(start + (long) (i * 1e9 / perSecond), () -> {});
        publisher.sendToAll();
        contender.serve();
      }
    }
    return publishes;
  }

  /**
   * A kernel path works on its publisher's CPU and so holds it up. Only a second can overrun it.
   */
  private long overload() {
    long each =
        Math.max(
            8,
            Math.round(
                OVERLOAD_COPIES_PER_SECOND
                    * length.toNanos()
                    / 1e9
                    / 2
                    / BURST
                    / workload.subscribers()));
    CompletableFuture<Long> second =
        CompletableFuture.supplyAsync(
            () -> bursts(each, false), Thread.ofPlatform().daemon()::start);
    return bursts(each, true) + second.join();
  }

  private long bursts(long count, boolean onMeasuredCpu) {
    byte[] datagram = workload.datagram();
    // One send holds less than 64 KiB.
    int sends = datagram.length > 1000 ? 2 : 1;
    try (PlainSocket publisher = contender.line().publisher();
        OneCpu _ = onMeasuredCpu ? OneCpu.enter() : OneCpu.avoid()) {
      publisher.holdBurst(datagram, BURST / sends);
      for (long i = 0; i < count * sends; i++) {
        publisher.sendToAll();
        for (int served = 0; onMeasuredCpu && served < BURST / sends; served++) {
          contender.serve();
        }
      }
    }
    return count * BURST;
  }
}
