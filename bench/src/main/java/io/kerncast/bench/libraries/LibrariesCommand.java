package io.kerncast.bench.libraries;

import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.measure.Feed;
import io.kerncast.bench.peers.Brokers;
import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.PeerOptions;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Stage;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.Runner;
import io.kerncast.client.Publisher;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "libraries",
    description =
        "Latency, throughput, jitter, CPU and memory from 1 to 512 KB, and who wins where.",
    sortOptions = false)
public final class LibrariesCommand implements Callable<Integer> {
  /** Above this, 1,000 messages a second would measure queueing and not latency. */
  private static final double LIGHT_BYTES_PER_SECOND = 64e6;

  private static final int WINDOW_BYTES = 2 << 20;

  @Option(
      names = "--bytes",
      split = ",",
      paramLabel = "N",
      description = "Each from 16 to 16777216. Default: the powers of two from 1024 to 524288.")
  private @Nullable List<Integer> bytes;

  @Option(
      names = "--subscribers",
      split = ",",
      paramLabel = "N",
      description = "Each from 1 to 64. Default: 1,2,4,8.")
  private @Nullable List<Integer> subscribers;

  @Mixin private PeerOptions peerOptions = new PeerOptions();
  @Mixin private Brokers brokers = new Brokers();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    List<Integer> powers = IntStream.rangeClosed(10, 19).mapToObj(power -> 1 << power).toList();
    List<Integer> sizes =
        RunOptions.within(
            "--bytes",
            options.choose(bytes, powers, List.of(1 << 10, 512 << 10)),
            16,
            Publisher.MAX_STREAM_MESSAGE_BYTES);
    List<Integer> counts =
        RunOptions.within(
            "--subscribers",
            options.choose(subscribers, List.of(1, 2, 4, 8), List.of(1, 4)),
            1,
            64);
    List<Peer> peers =
        peerOptions.choose(
            List.of(
                Peer.KERNCAST,
                Peer.KERNCAST_RELIABLE,
                Peer.ZEROMQ,
                Peer.NNG,
                Peer.NANOMSG,
                Peer.AERON,
                Peer.NATS,
                Peer.MOSQUITTO,
                Peer.REDIS),
            List.of(
                Peer.KERNCAST_TC,
                Peer.KERNCAST_SOCKET,
                Peer.KERNCAST_STREAM,
                Peer.KERNCAST_STREAM_TC),
            brokers);
    Duration length = options.length(1);
    Table latency =
        new Table(
                "latency",
                "Latency and jitter at 1,000 messages a second, or at 64 MB/s if that is fewer",
                "subscribers",
                "bytes")
            .comparing(Metric.MEAN_US, Metric.JITTER_US)
            .showing(
                Metric.P90_US,
                Metric.P99_US,
                Metric.MAX_US,
                Metric.PUBLISHES_PER_SECOND,
                Metric.CPU_PERCENT,
                Metric.LOST,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT)
            .withWinners();
    Table throughput =
        new Table("throughput", "Throughput, CPU and memory at full speed", "subscribers", "bytes")
            .comparing(Metric.MEGABYTES_PER_SECOND, Metric.MACHINE_NS_PER_DELIVERY)
            .showing(
                Metric.CPU_PERCENT,
                Metric.BROKER_MB,
                Metric.CLIENTS_MB,
                Metric.LOST,
                Metric.LOST_PERCENT,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT)
            .withWinners();
    List<Plan> grid =
        counts.stream()
            .flatMap(count -> sizes.stream().map(size -> Plan.fanOut(count, size)))
            .toList();
    Runner runner = new Runner(options, length, 2 * grid.size());
    try (Stage stage = new Stage(2, peerOptions, brokers, runner)) {
      Entrants entrants = new Entrants(stage, options.warmUp());
      for (Table table : List.of(latency, throughput)) {
        for (Plan plan : grid) {
          Entrants.Trial trial =
              session -> trial(Feed.fanOut(session, plan), plan, length, table.equals(latency));
          runner.measure(
              table,
              List.of(plan.subscribers(), plan.largestBytes()),
              peers.stream().map(peer -> entrants.of(peer, plan, trial)).toList());
        }
      }
    }
    return runner.finish();
  }

  private static Sample trial(Feed feed, Plan plan, Duration length, boolean paced)
      throws IOException {
    double perSecond =
        Math.clamp(LIGHT_BYTES_PER_SECOND / plan.largestBytes() / plan.subscribers(), 1, 1000);
    // New connections have small windows and buffers.
    feed.probe(Math.max(perSecond, 10), length.dividedBy(5));
    return (paced
            ? feed.paced(perSecond, length)
            : feed.saturated(Math.clamp(WINDOW_BYTES / plan.largestBytes(), 4, 1024), length))
        .sample();
  }
}
