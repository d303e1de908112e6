package io.kerncast.bench.fanout;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Lab;
import io.kerncast.linux.BatchReader;
import io.kerncast.linux.PlainSocket;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/**
 * Measures CPU time per message from one pod to sockets in other pods on the same node. One thread
 * sends a batch and then reads it from every subscriber's socket. That thread shares a CPU with the
 * broker and never idles, so elapsed time equals their CPU time.
 */
record PodCostBenchmark(
    String name,
    PodSockets network,
    BrokerUnderTest broker,
    PodCase podCase,
    Duration length,
    Duration warmUpLength)
    implements Benchmark {
  /** Whether the subscribers' sockets have {@code UDP_GRO}. */
  enum SocketKind {
    GRO,
    PLAIN;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** One cell of the table. A batch is the datagrams of one send. */
  record PodCase(FanoutWorkload workload, int batch, SocketKind readers) {
    PodCase {
      int bytes = workload.datagram().length;
      require(
          batch * bytes <= PlainSocket.MAX_BATCH_BYTES,
          "--batch must be at most %s for messages of %s bytes, since a send holds less than 64 KiB"
              .formatted(PlainSocket.MAX_BATCH_BYTES / bytes, workload.messageBytes()));
    }

    /** Gives the publisher the datagrams of one send. */
    void fill(PlainSocket publisher) {
      if (batch > 1) {
        publisher.holdBurst(workload.datagram(), batch);
      } else {
        publisher.hold(workload.datagram());
      }
    }

    List<?> keys() {
      return List.of(workload.messageBytes(), batch, readers, workload.subscribers());
    }
  }

  static ResultTable table() {
    return new ResultTable(
            "pods",
            "CPU per message from a pod to sockets in pods, with the publisher's send, on one CPU",
            "bytes",
            "batch",
            "readers",
            "subscribers")
        .comparing(Metric.NS_WITH_PUBLISHER)
        .showing(
            Metric.DELIVERIES_PER_SECOND,
            Metric.LOST,
            Metric.ON_PATH_PERCENT,
            Metric.QUEUED_PERCENT);
  }

  static Sample sample(long nanos, long delivered, long expected) {
    return new Sample()
        .put(Metric.NS_WITH_PUBLISHER, (double) nanos / delivered)
        .put(Metric.DELIVERIES_PER_SECOND, delivered * 1e9 / nanos)
        .put(Metric.DELIVERED, (double) delivered)
        .put(Metric.LOST, (double) (expected - delivered));
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public void warmUp() throws IOException {
    broker.prepare(podCase.workload());
    measure(warmUpLength);
    broker.awaitIdle(warmUpLength.multipliedBy(2));
  }

  @Override
  public Sample measure() {
    return measure(length);
  }

  private Sample measure(Duration duration) {
    Optional<Counters> before = broker.agent().map(MeasuredAgent::counters);
    try (Lab sockets = new Lab()) {
      Sample sample = new PodTrial(sockets).run(duration);
      broker.agent().ifPresent(agent -> agent.recordPathShares(sample, before.orElseThrow()));
      return sample;
    }
  }

  private final class PodTrial {
    private final BatchReader reader = new BatchReader();
    private final byte[] datagram = podCase.workload().datagram();
    private final PlainSocket publisher;
    private final List<PlainSocket> subscribers;
    private final long[] received;

    /** For each subscriber, the messages that have timed out. */
    private final long[] lost;

    private long published;
    private long timedOutNanos;

    PodTrial(Lab sockets) {
      publisher = sockets.own(network.publisher());
      podCase.fill(publisher);
      subscribers =
          podCase.workload().targets().stream().map(network::subscriber).map(sockets::own).toList();
      if (podCase.readers() == SocketKind.GRO) {
        subscribers.forEach(PlainSocket::enableGro);
      }
      received = new long[subscribers.size()];
      lost = new long[subscribers.size()];
    }

    Sample run(Duration duration) {
      long nanos;
      try (CpuPinning _ = CpuPinning.toMeasuredCpu()) {
        long start = System.nanoTime();
        while (System.nanoTime() - start < duration.toNanos()) {
          publisher.sendToAll();
          published += podCase.batch();
          for (int i = 0; i < podCase.batch() && broker.serve(); i++) {
            // A relay without UDP_GRO takes a batch one datagram at a time.
          }
          awaitBatch();
        }
        nanos = System.nanoTime() - start - timedOutNanos;
      }
      long delivered =
          LossBenchmark.deliveryCounts(new long[received.length], received, published).getSum();
      return sample(nanos, delivered, published * received.length);
    }

    @SuppressWarnings("ThreadPriorityCheck") // it yields to ksoftirqd and the agent, without idling
    private void awaitBatch() {
      long stalledSince = 0;
      for (int next = 0; next < received.length; ) {
        if (outstanding(next) <= 0) {
          next++;
        } else if (read(next)) {
          stalledSince = 0;
        } else if (stalledSince == 0) {
          stalledSince = System.nanoTime();
        } else if (System.nanoTime() - stalledSince < CpuCostBenchmark.LOSS_TIMEOUT.toNanos()) {
          Thread.yield();
          broker.serve();
        } else {
          timedOutNanos += System.nanoTime() - stalledSince;
          markLostFrom(next);
        }
      }
    }

    private void markLostFrom(int first) {
      for (int i = first; i < received.length; i++) {
        while (read(i)) {
          // Drain the socket, so that only what never arrived counts as lost.
        }
        lost[i] = published - received[i];
      }
    }

    private long outstanding(int subscriber) {
      return published - received[subscriber] - lost[subscriber];
    }

    private boolean read(int subscriber) {
      int limit = Math.clamp(outstanding(subscriber), 1, podCase.batch());
      int bytes = reader.readBytes(subscribers.get(subscriber), limit);
      require(bytes % datagram.length == 0, "messages changed their size on the way");
      received[subscriber] += bytes / datagram.length;
      return bytes > 0;
    }
  }
}
