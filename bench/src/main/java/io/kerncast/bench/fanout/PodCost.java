package io.kerncast.bench.fanout;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.Entrant;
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
 * CPU for each message that reaches a subscriber's code, from one pod to others on the same node.
 * One thread sends a batch and then reads it from every subscriber's socket. It shares a CPU with
 * the broker and never idles, so the time that passes is the CPU time that all of them took.
 */
record PodCost(
    String name,
    PodNetwork network,
    Contender contender,
    Shape shape,
    Duration length,
    Duration warmUpLength)
    implements Entrant {
  /** Whether the subscribers' sockets have {@code UDP_GRO}. */
  enum Readers {
    GRO,
    PLAIN;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** One cell of the table. A batch is the datagrams of one send. */
  record Shape(Workload workload, int batch, Readers readers) {
    Shape {
      int bytes = workload.datagram().length;
      require(
          batch * bytes <= PlainSocket.MAX_BATCH_BYTES,
          "--batch must be at most %s for messages of %s bytes, since a send holds less than 64 KiB"
              .formatted(PlainSocket.MAX_BATCH_BYTES / bytes, workload.messageBytes()));
    }

    List<?> keys() {
      return List.of(workload.messageBytes(), batch, readers, workload.subscribers());
    }
  }

  static Table table() {
    return new Table(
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

  @Override
  public String name() {
    return name;
  }

  @Override
  public void warmUp() throws IOException {
    contender.prepare(shape.workload());
    measure(warmUpLength);
    contender.awaitIdle(warmUpLength.multipliedBy(2));
  }

  @Override
  public Sample measure() {
    return measure(length);
  }

  private Sample measure(Duration howLong) {
    Optional<Counters> before = contender.agent().map(PathAgent::counters);
    try (Lab sockets = new Lab()) {
      Sample sample = new Trial(sockets).run(howLong);
      contender.agent().ifPresent(agent -> agent.provePath(sample, before.orElseThrow()));
      return sample;
    }
  }

  private final class Trial {
    private final BatchReader reader = new BatchReader();
    private final byte[] datagram = shape.workload().datagram();
    private final PlainSocket publisher;
    private final List<PlainSocket> subscribers;
    private final long[] received;

    /** Messages that each subscriber is no longer waited for. */
    private final long[] missing;

    private long published;
    private long waitedInVain;

    Trial(Lab sockets) {
      publisher = sockets.own(Line.publisher(network.star()));
      publisher.holdBurst(datagram, shape.batch());
      subscribers =
          shape.workload().targets().stream().map(network::subscriber).map(sockets::own).toList();
      if (shape.readers() == Readers.GRO) {
        subscribers.forEach(PlainSocket::enableGro);
      }
      received = new long[subscribers.size()];
      missing = new long[subscribers.size()];
    }

    Sample run(Duration howLong) {
      long nanos;
      try (OneCpu _ = OneCpu.enter()) {
        long start = System.nanoTime();
        while (System.nanoTime() - start < howLong.toNanos()) {
          publisher.sendToAll();
          published += shape.batch();
          for (int i = 0; i < shape.batch() && contender.serve(); i++) {
            // A relay without UDP_GRO takes a batch one datagram at a time.
          }
          awaitBatch();
        }
        nanos = System.nanoTime() - start - waitedInVain;
      }
      long delivered = Loss.served(new long[received.length], received, published).getSum();
      return new Sample()
          .put(Metric.NS_WITH_PUBLISHER, (double) nanos / delivered)
          .put(Metric.DELIVERIES_PER_SECOND, delivered * 1e9 / nanos)
          .put(Metric.DELIVERED, (double) delivered)
          .put(Metric.LOST, (double) (published * received.length - delivered));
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
        } else if (System.nanoTime() - stalledSince < Cost.LOST_AFTER.toNanos()) {
          Thread.yield();
          contender.serve();
        } else {
          waitedInVain += System.nanoTime() - stalledSince;
          giveUpFrom(next);
        }
      }
    }

    private void giveUpFrom(int first) {
      for (int i = first; i < received.length; i++) {
        while (read(i)) {
          // What has arrived is not lost.
        }
        missing[i] = published - received[i];
      }
    }

    private long outstanding(int subscriber) {
      return published - received[subscriber] - missing[subscriber];
    }

    private boolean read(int subscriber) {
      int most = Math.clamp(outstanding(subscriber), 1, shape.batch());
      int bytes = reader.readBytes(subscribers.get(subscriber), most);
      require(bytes % datagram.length == 0, "messages changed their size on the way");
      received[subscriber] += bytes / datagram.length;
      return bytes > 0;
    }
  }
}
