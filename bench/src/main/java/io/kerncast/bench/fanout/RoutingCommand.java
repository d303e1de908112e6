package io.kerncast.bench.fanout;

import static java.util.stream.Collectors.joining;

import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.sink.CountingSink.SinkHook;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.bench.systems.MeasuredAgent.AgentVariant;
import io.kerncast.client.net.Endpoints;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * The {@code routing} suite, which measures what filters, access lists and reframing add to the CPU
 * time per delivery.
 */
@Command(
    name = "routing",
    description =
        "What filters, access lists and reframing add to a flat topic's CPU per delivery.",
    showDefaultValues = true,
    sortOptions = false)
public final class RoutingCommand implements Callable<Integer> {
  private static final String DEEP = "md/eu/xetra/dax/sap";
  private static final List<String> FILTERS =
      List.of("md/#", "md/+/xetra/#", "+/eu/+/dax/+", "md/eu/xetra/dax/+", "#");

  private record RoutingCase(String name, FanoutWorkload workload, String manifest) {}

  @Option(names = "--subscribers", paramLabel = "N", description = "From 1 to 256.")
  private int subscribers = 64;

  @Option(names = "--bytes", paramLabel = "N", description = "The message, from 16 to 1440.")
  private int bytes = 64;

  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    RunOptions.requireRange("--subscribers", List.of(subscribers), 1, 256);
    RunOptions.requireRange("--bytes", List.of(bytes), 16, 1440);
    Duration length = options.length(1);
    SuiteRunner runner = new SuiteRunner(options, length, 2);
    ResultTable table = CpuCostBenchmark.table("routing", "path");
    for (SinkHook path : List.of(SinkHook.TC, SinkHook.XDP)) {
      try (Lab lab = new Lab()) {
        SinkNetwork discarding = SinkNetwork.discarding(lab);
        List<CpuCostBenchmark> benchmarks = new ArrayList<>();
        for (RoutingCase each : cases()) {
          SinkNetwork network = SinkNetwork.build(lab, path);
          var variant = new AgentVariant(Lab.kerncast(), path.name());
          AgentUnderTest agent =
              new AgentUnderTest(
                  MeasuredAgent.launch(
                      lab, network.star(), variant, MeasuredAgent.NORMAL_LIMITS, each.manifest()));
          benchmarks.add(
              new CpuCostBenchmark(
                  each.name(),
                  network,
                  agent,
                  each.workload(),
                  discarding,
                  length,
                  options.warmUp()));
        }
        runner.measure(table, List.of(path), benchmarks);
      }
    }
    return runner.finish();
  }

  private List<RoutingCase> cases() {
    FanoutWorkload flat = new FanoutWorkload(subscribers, bytes);
    FanoutWorkload deep = new FanoutWorkload(subscribers, bytes, DEEP);
    // 63 networks that do not match the hosts, followed by one that does.
    String networks =
        IntStream.range(0, 63).mapToObj(i -> "10." + i + ".0.0/16, ").collect(joining())
            + "10.201.0.0/16";
    String topic =
        Yaml.topic(
            "deep",
            "name: %s, channel: 17, allowPublish: [%s], allowSubscribe: [%s]"
                .formatted(DEEP, networks, networks));
    StringBuilder overlapping = new StringBuilder(topic);
    for (InetSocketAddress target : deep.targets()) {
      for (int i = 0; i < 2; i++) {
        overlapping.append(
            Yaml.subscriber(
                "s" + target.getPort() + "-" + i,
                FILTERS.get((target.getPort() + i) % FILTERS.size()),
                Endpoints.format(target)));
      }
    }
    return List.of(
        new RoutingCase("flat", flat, flat.manifest()),
        new RoutingCase("filtered", deep, overlapping.toString()),
        new RoutingCase(
            "reframed", new FanoutWorkload(subscribers, bytes, "@17"), overlapping.toString()));
  }
}
