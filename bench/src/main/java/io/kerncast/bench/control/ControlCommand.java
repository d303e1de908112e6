package io.kerncast.bench.control;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.measure.Feed;
import io.kerncast.bench.measure.Session;
import io.kerncast.bench.peers.Brokers;
import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.PeerOptions;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Site;
import io.kerncast.bench.peers.Stage;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.Runner;
import io.kerncast.lab.Agent;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "control",
    description = "New subscriptions a second, and their effect on a running topic.",
    sortOptions = false)
public final class ControlCommand implements Callable<Integer> {
  private static final Plan RUNNING = Plan.fanOut(8, 64);

  /** One row. If {@code apart}, the agent and the subscribing client are {@link Yielding}. */
  private record Offer(String name, double perSecond, boolean apart) {}

  @Option(
      names = "--rate",
      paramLabel = "N",
      description = "SUBSCRIBEs a second in the paced row, from 1 to 1000000. Default: 20000.")
  private int rate = 20_000;

  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    RunOptions.within("--rate", List.of(rate), 1, 1_000_000);
    Duration length = options.length(1);
    require(
        rate * (length.toMillis() / 1e3) <= Storm.MAX_SUBSCRIPTIONS,
        "--rate times --seconds must be at most " + Storm.MAX_SUBSCRIPTIONS);
    Table table =
        new Table(
                "control",
                "A topic at 1,000 messages a second, while another node subscribes to other topics",
                "subscribers")
            .comparing(Metric.P50_US, Metric.P99_US, Metric.SUBSCRIBES_PER_SECOND)
            .showing(
                Metric.UNANSWERED,
                Metric.CPU_PERCENT,
                Metric.LOST,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT);
    Runner runner = new Runner(options, length, 1);
    try (Stage stage = new Stage(3, new PeerOptions(), new Brokers(), runner)) {
      stage.raiseLimits();
      Entrants entrants = new Entrants(stage, options.warmUp());
      PathAgent agent = stage.deployment(Peer.KERNCAST).agent().orElseThrow();
      Site site = Site.of(agent.star(), Agent.DEFAULT_PORT).getLast();
      warmUp(site, agent.agent());
      runner.measure(
          table,
          List.of(RUNNING.subscribers()),
          Stream.of(
                  new Offer("quiet", 0, false),
                  new Offer("paced", rate, false),
                  new Offer("paced-apart", rate, true),
                  new Offer("flat-out", Double.POSITIVE_INFINITY, false))
              .map(
                  offer ->
                      entrants.of(
                          offer.name(),
                          Peer.KERNCAST,
                          RUNNING,
                          session -> trial(session, site, agent.agent(), offer, length)))
              .toList());
    }
    return runner.finish();
  }

  /** In rounds, since the agent's compiler lags behind while the CPUs are busy. */
  private void warmUp(Site site, Agent agent) {
    for (int round = 0; round < (options.quick() ? 1 : 4); round++) {
      try (Storm storm = new Storm(site, 30_000)) {
        storm.subscribe(30_000, Double.POSITIVE_INFINITY, options.warmUp().multipliedBy(2));
      } catch (IOException e) {
        throw new LabException(e);
      }
      Proc.awaitIdle(agent.process().pid(), options.warmUp().multipliedBy(2));
    }
  }

  private static Sample trial(Session session, Site site, Agent agent, Offer offer, Duration length)
      throws IOException {
    double perSecond = offer.perSecond();
    Feed feed = Feed.fanOut(session, RUNNING);
    int most =
        (int) Math.min(Storm.MAX_SUBSCRIPTIONS, Math.ceil(perSecond * length.toMillis() / 1e3));
    try (Storm storm = new Storm(site, most);
        ExecutorService storming = Executors.newSingleThreadExecutor();
        Yielding _ = offer.apart() ? new Yielding(agent.host(), agent.process().pid()) : null) {
      if (offer.apart()) {
        CompletableFuture.runAsync(() -> Yielding.enter(agent.host()), storming).join();
      }
      feed.probe(1000, length.dividedBy(5));
      Sample[] subscribed = {new Sample()};
      Session.Load running = feed.pacedLoad(1000, length, Session.PATIENCE);
      Session.Load both =
          (run, start) -> {
            CompletableFuture<Sample> beside =
                CompletableFuture.supplyAsync(
                    () -> storm.subscribe(most, perSecond, length), storming);
            running.offer(run, start);
            subscribed[0] = beside.join();
          };
      return session
          .trial(length, Session.PATIENCE, both)
          .sample()
          .take(subscribed[0], Metric.SUBSCRIBES_PER_SECOND, Metric.UNANSWERED);
    }
  }
}
