package io.kerncast.bench.fanout;

import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.Entrant;
import io.kerncast.bench.sink.CountingSink;
import io.kerncast.lab.Counters;
import io.kerncast.linux.PlainSocket;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;

/**
 * CPU per delivery. Publisher, broker and sink share a CPU that is never idle, so the time that
 * passes is the CPU time that they took, soft interrupts included.
 *
 * @param deaf shows what the publisher's own send costs
 */
record Cost(
    String name,
    Line line,
    Contender contender,
    Workload workload,
    Line deaf,
    Duration length,
    Duration warmUpLength)
    implements Entrant {
  /** Copies that may be on their way at once: half a veth's ring. */
  private static final int WINDOW = 128;

  static final Duration LOST_AFTER = Duration.ofMillis(200);

  private record Trial(long nanos, long publishes) {}

  static Table table(String id, String... keys) {
    return new Table(id, "CPU per delivery, without the publisher's own send, on one CPU", keys)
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
    contender.prepare(workload);
    // Serving the counters is work that the agent's JIT compiler should also have behind it.
    var _ = contender.agent().map(PathAgent::counters);
    sendNanos();
    run(warmUpLength);
    line.settle(Long.MAX_VALUE, Duration.ofMillis(50), contender::serve);
    contender.awaitIdle(warmUpLength.multipliedBy(2));
  }

  @Override
  public Sample measure() {
    Optional<Counters> counters = contender.agent().map(PathAgent::counters);
    double sendNanos = sendNanos();
    long before = line.sink().arrivals();
    long[] each = line.arrivals(workload);
    Trial trial = run(length);
    long owed = trial.publishes() * workload.subscribers();
    line.settle(before + owed, LOST_AFTER, contender::serve);
    long delivered = Loss.served(each, line.arrivals(workload), trial.publishes()).getSum();
    Sample sample =
        new Sample()
            .put(
                Metric.NS_PER_DELIVERY, (trial.nanos() - sendNanos * trial.publishes()) / delivered)
            .put(Metric.NS_WITH_PUBLISHER, (double) trial.nanos() / delivered)
            .put(Metric.PUBLISHES_PER_SECOND, trial.publishes() * 1e9 / trial.nanos())
            .put(Metric.DELIVERED, (double) delivered)
            .put(Metric.LOST, (double) (owed - delivered));
    contender.agent().ifPresent(agent -> agent.provePath(sample, counters.orElseThrow()));
    return sample;
  }

  /** The median of short batches, so that an interruption cannot make the broker look cheaper. */
  private double sendNanos() {
    try (PlainSocket publisher = deaf.publisher();
        OneCpu _ = OneCpu.enter()) {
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
  private Trial run(Duration howLong) {
    CountingSink sink = line.sink();
    int burst = Math.max(1, WINDOW / workload.subscribers());
    try (PlainSocket publisher = line.publisher();
        OneCpu _ = OneCpu.enter()) {
      publisher.hold(workload.datagram());
      long expected = sink.arrivals();
      long publishes = 0;
      long waitedInVain = 0;
      long start = System.nanoTime();
      for (; System.nanoTime() - start < howLong.toNanos(); publishes += burst) {
        for (int i = 0; i < burst; i++) {
          publisher.sendToAll();
          contender.serve();
        }
        expected += (long) burst * workload.subscribers();
        long seen = -1;
        for (long seenAt = 0; sink.arrivals() < expected; ) {
          long now = System.nanoTime();
          if (sink.arrivals() != seen) {
            seen = sink.arrivals();
            seenAt = now;
          } else if (now - seenAt > LOST_AFTER.toNanos()) {
            waitedInVain += now - seenAt;
            expected = seen;
          }
          Thread.yield();
          contender.serve();
        }
      }
      return new Trial(System.nanoTime() - start - waitedInVain, publishes);
    }
  }
}
