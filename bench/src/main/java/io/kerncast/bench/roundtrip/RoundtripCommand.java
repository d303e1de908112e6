package io.kerncast.bench.roundtrip;

import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.measure.Feed;
import io.kerncast.bench.measure.Session;
import io.kerncast.bench.peers.Brokers;
import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.PeerOptions;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Sender;
import io.kerncast.bench.peers.Stage;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.Runner;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "roundtrip",
    description = "Mean, variation and maximum of the round trip of 32 bytes at 1 kHz.",
    sortOptions = false)
public final class RoundtripCommand implements Callable<Integer> {
  @Option(names = "--bytes", paramLabel = "N", description = "From 16 to 1440. Default: 32.")
  private int bytes = 32;

  @Option(
      names = "--rate",
      paramLabel = "N",
      description = "Pings a second, from 1 to 100000. Default: 1000.")
  private int rate = 1000;

  @Mixin private PeerOptions peerOptions = new PeerOptions();
  @Mixin private Brokers brokers = new Brokers();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    RunOptions.within("--bytes", List.of(bytes), 16, 1440);
    RunOptions.within("--rate", List.of(rate), 1, 100_000);
    List<Peer> rare = List.of(Peer.KERNCAST_STREAM, Peer.KERNCAST_STREAM_TC, Peer.MOSQUITTO_QOS2);
    List<Peer> peers =
        peerOptions.choose(
            Stream.of(Peer.values())
                .filter(peer -> !rare.contains(peer) && !peer.isBaseline())
                .toList(),
            List.of(Peer.KERNCAST_STREAM, Peer.KERNCAST_STREAM_TC),
            brokers);
    Duration length = options.length(5);
    Table table =
        new Table("roundtrip", "Round trip at " + rate + " a second", "bytes")
            .comparing(Metric.MEAN_US, Metric.VARIATION_US, Metric.MAX_US)
            .showing(
                Metric.P50_US,
                Metric.P99_US,
                Metric.DELIVERED,
                Metric.LOST,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT);
    Runner runner = new Runner(options, length, 1);
    try (Stage stage = new Stage(2, peerOptions, brokers, runner)) {
      Entrants entrants = new Entrants(stage, options.warmUp());
      Plan plan = new Plan(Plan.Qos.LOW, 2, 2, bytes);
      runner.measure(
          table,
          List.of(bytes),
          peers.stream()
              .map(
                  peer ->
                      peer == Peer.CYCLONEDDS
                          ? new Ddsperf(bytes, rate, length)
                          : entrants.of(peer, plan, session -> trial(session, length)))
              .toList());
    }
    return runner.finish();
  }

  /** Node 1 publishes each ping again, on the thread that heard it. */
  private Sample trial(Session session, Duration length) throws IOException {
    session.count(0, "pong");
    Sender echo = session.publisher(1, "pong", bytes);
    ByteBuffer pong = ByteBuffer.allocateDirect(bytes);
    session.subscribe(
        1,
        "ping",
        (stamp, trial, size) -> {
          try {
            echo.send(pong.clear().putLong(0, stamp).putInt(Long.BYTES, trial).limit(size));
            echo.flush();
          } catch (IOException e) {
            session.problem("echoing: " + e);
          }
        });
    Feed feed = Feed.start(session, "ping", bytes);
    feed.probe(5000, options.warmUp().dividedBy(2));
    return feed.paced(rate, length).sample();
  }
}
