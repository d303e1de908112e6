package io.kerncast.bench.control;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.measure.ClientBenchmarks;
import io.kerncast.bench.measure.ClientGroup;
import io.kerncast.bench.measure.ClientGroup.TrialLoad;
import io.kerncast.bench.measure.LoadGenerator;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.systems.ClientLocation;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.ExternalBrokers;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.SystemLauncher;
import io.kerncast.bench.systems.SystemOptions;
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

/**
 * The {@code control} suite, which measures the rate of new subscriptions and their effect on a
 * running topic.
 */
@Command(
    name = "control",
    description = "New subscriptions a second, and their effect on a running topic.",
    sortOptions = false)
public final class ControlCommand implements Callable<Integer> {
  private static final ClientPlan RUNNING_TOPIC = ClientPlan.fanOut(8, 64);

  /**
   * One row of the table. If {@code idlePriority} is set, the agent and the subscribing client run
   * at {@link IdlePriority}.
   */
  private record LoadCase(String name, double perSecond, boolean idlePriority) {}

  @Option(
      names = "--rate",
      paramLabel = "N",
      description = "SUBSCRIBEs a second in the paced row, from 1 to 1000000. Default: 20000.")
  private int rate = 20_000;

  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    RunOptions.requireRange("--rate", List.of(rate), 1, 1_000_000);
    Duration length = options.length(1);
    require(
        rate * (length.toMillis() / 1e3) <= SubscribeLoad.MAX_SUBSCRIPTIONS,
        "--rate times --seconds must be at most " + SubscribeLoad.MAX_SUBSCRIPTIONS);
    ResultTable table =
        new ResultTable(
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
    SuiteRunner runner = new SuiteRunner(options, length, 1);
    try (SystemLauncher launcher =
        new SystemLauncher(3, new SystemOptions(), new ExternalBrokers(), runner)) {
      launcher.raiseLimits();
      ClientBenchmarks benchmarks = new ClientBenchmarks(launcher, options.warmUp());
      MeasuredAgent agent = launcher.running(PubSubSystem.KERNCAST).agent().orElseThrow();
      ClientLocation location = ClientLocation.of(agent.star(), Agent.DEFAULT_PORT).getLast();
      warmUp(location, agent.agent());
      runner.measure(
          table,
          List.of(RUNNING_TOPIC.subscribers()),
          Stream.of(
                  new LoadCase("quiet", 0, false),
                  new LoadCase("paced", rate, false),
                  new LoadCase("paced-apart", rate, true),
                  new LoadCase("flat-out", Double.POSITIVE_INFINITY, false))
              .map(
                  loadCase ->
                      benchmarks.of(
                          loadCase.name(),
                          PubSubSystem.KERNCAST,
                          RUNNING_TOPIC,
                          clients -> measure(clients, location, agent.agent(), loadCase, length)))
              .toList());
    }
    return runner.finish();
  }

  /**
   * Warms up in rounds with pauses, because the agent's JIT compiler lags while the CPUs are busy.
   */
  private void warmUp(ClientLocation location, Agent agent) {
    for (int round = 0; round < (options.quick() ? 1 : 4); round++) {
      try (SubscribeLoad subscribeLoad = new SubscribeLoad(location, 30_000)) {
        subscribeLoad.subscribe(30_000, Double.POSITIVE_INFINITY, options.warmUp().multipliedBy(2));
      } catch (IOException e) {
        throw new LabException(e);
      }
      Proc.awaitIdle(agent.process().pid(), options.warmUp().multipliedBy(2));
    }
  }

  private static Sample measure(
      ClientGroup clients, ClientLocation location, Agent agent, LoadCase loadCase, Duration length)
      throws IOException {
    double perSecond = loadCase.perSecond();
    LoadGenerator generator = LoadGenerator.fanOut(clients, RUNNING_TOPIC);
    int limit =
        (int)
            Math.min(
                SubscribeLoad.MAX_SUBSCRIPTIONS, Math.ceil(perSecond * length.toMillis() / 1e3));
    try (SubscribeLoad subscribeLoad = new SubscribeLoad(location, limit);
        ExecutorService subscribeThread = Executors.newSingleThreadExecutor();
        IdlePriority _ =
            loadCase.idlePriority()
                ? new IdlePriority(agent.host(), agent.process().pid())
                : null) {
      if (loadCase.idlePriority()) {
        CompletableFuture.runAsync(
                () -> IdlePriority.applyToCurrentThread(agent.host()), subscribeThread)
            .join();
      }
      generator.probe(1000, length.dividedBy(5));
      Sample[] subscribed = {new Sample()};
      TrialLoad topicLoad = generator.pacedLoad(1000, length, ClientGroup.LOSS_TIMEOUT);
      TrialLoad both =
          (trial, start) -> {
            CompletableFuture<Sample> subscribing =
                CompletableFuture.supplyAsync(
                    () -> subscribeLoad.subscribe(limit, perSecond, length), subscribeThread);
            topicLoad.offer(trial, start);
            subscribed[0] = subscribing.join();
          };
      return clients
          .runTrial(length, ClientGroup.LOSS_TIMEOUT, both)
          .sample()
          .copyFrom(subscribed[0], Metric.SUBSCRIBES_PER_SECOND, Metric.UNANSWERED);
    }
  }
}
