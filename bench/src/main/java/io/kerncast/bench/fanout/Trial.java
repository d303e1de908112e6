package io.kerncast.bench.fanout;

import java.time.Duration;

/**
 * One timed run. Publisher, broker and sink share a CPU that is never idle, so the time that passes
 * is the CPU time that they took, soft interrupts included.
 */
record Trial(long nanos, long expected, long delivered) {
  /** Copies that may be on their way at once: half a veth's ring. */
  private static final int WINDOW = 128;

  private static final long LOST_AFTER_NANOS = Duration.ofMillis(200).toNanos();

  @SuppressWarnings("ThreadPriorityCheck") // it yields to ksoftirqd and the agent, without idling
  static Trial run(Contender contender, Workload workload, Duration length) {
    Line line = contender.line();
    Runnable afterPublish = contender.prepare(workload);
    line.publisher().hold(workload.datagram());
    int burst = Math.max(1, WINDOW / workload.subscribers());
    long before = line.deliveries(workload);
    long expected = 0;
    long givenUp = 0;
    long start = System.nanoTime();
    long now = start;
    while (now - start < length.toNanos()) {
      for (int i = 0; i < burst; i++) {
        line.publisher().sendToAll();
        afterPublish.run();
      }
      expected += (long) burst * workload.subscribers();
      long sent = System.nanoTime();
      now = sent;
      for (long missing;
          (missing = expected - givenUp - (line.deliveries(workload) - before)) > 0; ) {
        Thread.yield();
        afterPublish.run();
        now = System.nanoTime();
        givenUp += now - sent > LOST_AFTER_NANOS ? missing : 0;
      }
    }
    return new Trial(now - start, expected, line.deliveries(workload) - before);
  }

  double nanosPerDelivery() {
    return (double) nanos / delivered;
  }
}
