package io.kerncast.bench.fanout;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.sink.CountingSink;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.lab.Counters;
import io.kerncast.linux.PlainSocket;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;

/**
 * Measures CPU time per delivery. Publisher, broker and sink share one CPU that is never idle, so
 * elapsed time equals their CPU time, soft interrupts included.
 *
 * @param discarding a network without a broker, on which the publisher's own send is timed
 */
record CpuCostBenchmark(
    String name,
    SinkNetwork network,
    BrokerUnderTest broker,
    FanoutWorkload workload,
    SinkNetwork discarding,
    Duration length,
    Duration warmUpLength)
    implements Benchmark {
  /** The most copies in flight: half of a veth's ring. */
  private static final int WINDOW = 128;

  static final Duration LOSS_TIMEOUT = Duration.ofMillis(200);

  private record TimedRun(long nanos, long publishes) {}

  static ResultTable table(String id, String... keys) {
    return new ResultTable(
            id, "CPU per delivery, without the publisher's own send, on one CPU", keys)
        .comparing(Metric.NS_PER_DELIVERY)
        .showing(
            Metric.NS_WITH_PUBLISHER,
            Metric.PUBLISHES_PER_SECOND,
            Metric.LOST,
            Metric.ON_PATH_PERCENT,
            Metric.QUEUED_PERCENT);
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public void warmUp() throws IOException {
    broker.prepare(workload);
    // Reading the counters also needs warming up in the agent.
    var _ = broker.agent().map(MeasuredAgent::counters);
    nanosPerSend();
    run(warmUpLength);
    network.awaitArrivals(Long.MAX_VALUE, Duration.ofMillis(50), broker::serve);
    broker.awaitIdle(warmUpLength.multipliedBy(2));
  }

  @Override
  public Sample measure() {
    Optional<Counters> counters = broker.agent().map(MeasuredAgent::counters);
    double nanosPerSend = nanosPerSend();
    long before = network.sink().arrivals();
    long[] arrivalsBefore = network.arrivals(workload);
    TimedRun timed = run(length);
    long expected = timed.publishes() * workload.subscribers();
    network.awaitArrivals(before + expected, LOSS_TIMEOUT, broker::serve);
    long delivered =
        LossBenchmark.deliveryCounts(arrivalsBefore, network.arrivals(workload), timed.publishes())
            .getSum();
    Sample sample =
        new Sample()
            .put(
                Metric.NS_PER_DELIVERY,
                (timed.nanos() - nanosPerSend * timed.publishes()) / delivered)
            .put(Metric.NS_WITH_PUBLISHER, (double) timed.nanos() / delivered)
            .put(Metric.PUBLISHES_PER_SECOND, timed.publishes() * 1e9 / timed.nanos())
            .put(Metric.DELIVERED, (double) delivered)
            .put(Metric.LOST, (double) (expected - delivered));
    broker.agent().ifPresent(agent -> agent.recordPathShares(sample, counters.orElseThrow()));
    return sample;
  }

  /**
   * Times the publisher's own send. It takes the median of short batches, because one preempted
   * batch would inflate the time that is subtracted from the broker's.
   */
  private double nanosPerSend() {
    try (PlainSocket publisher = discarding.publisher();
        CpuPinning _ = CpuPinning.toMeasuredCpu()) {
      publisher.hold(workload.datagram());
      double[] batches = new double[101];
      for (int batch = 0; batch < batches.length; batch++) {
        long start = System.nanoTime();
        for (int i = 0; i < WINDOW; i++) {
          publisher.sendToAll();
        }
        batches[batch] = (double) (System.nanoTime() - start) / WINDOW;
      }
      Arrays.sort(batches);
      return batches[batches.length / 2];
    }
  }

  @SuppressWarnings("ThreadPriorityCheck") // it yields to ksoftirqd and the agent, without idling
  private TimedRun run(Duration duration) {
    CountingSink sink = network.sink();
    int burst = Math.max(1, WINDOW / workload.subscribers());
    try (PlainSocket publisher = network.publisher();
        CpuPinning _ = CpuPinning.toMeasuredCpu()) {
      publisher.hold(workload.datagram());
      long expected = sink.arrivals();
      long publishes = 0;
      long timedOutNanos = 0;
      long start = System.nanoTime();
      for (; System.nanoTime() - start < duration.toNanos(); publishes += burst) {
        for (int i = 0; i < burst; i++) {
          publisher.sendToAll();
          broker.serve();
        }
        expected += (long) burst * workload.subscribers();
        long seen = -1;
        for (long seenAt = 0; sink.arrivals() < expected; ) {
          long now = System.nanoTime();
          if (sink.arrivals() != seen) {
            seen = sink.arrivals();
            seenAt = now;
          } else if (now - seenAt > LOSS_TIMEOUT.toNanos()) {
            timedOutNanos += now - seenAt;
            expected = seen;
          }
          Thread.yield();
          broker.serve();
        }
      }
      return new TimedRun(System.nanoTime() - start - timedOutNanos, publishes);
    }
  }
}
