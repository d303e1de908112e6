package io.kerncast.bench.fanout;

import static java.util.stream.Collectors.joining;

import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.Runner;
import io.kerncast.bench.sink.CountingSink;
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

  private record Case(String name, Workload workload, String manifest) {}

  @Option(names = "--subscribers", paramLabel = "N", description = "From 1 to 256.")
  private int subscribers = 64;

  @Option(names = "--bytes", paramLabel = "N", description = "The message, from 16 to 1440.")
  private int bytes = 64;

  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    RunOptions.within("--subscribers", List.of(subscribers), 1, 256);
    RunOptions.within("--bytes", List.of(bytes), 16, 1440);
    Duration length = options.length(1);
    Runner runner = new Runner(options, length, 2);
    Table table = Cost.table("routing", "path");
    for (CountingSink.Hook path : List.of(CountingSink.Hook.TC, CountingSink.Hook.XDP)) {
      try (Lab lab = new Lab()) {
        Line deaf = Line.deaf(lab);
        List<Cost> entrants = new ArrayList<>();
        for (Case each : cases()) {
          Line line = Line.build(lab, path);
          var variant = new PathAgent.Variant(Lab.kerncast(), path.name());
          Product product =
              new Product(
                  PathAgent.launch(
                      lab, line.star(), variant, PathAgent.USUAL_LIMITS, each.manifest()));
          entrants.add(
              new Cost(
                  each.name(), line, product, each.workload(), deaf, length, options.warmUp()));
        }
        runner.measure(table, List.of(path), entrants);
      }
    }
    return runner.finish();
  }

  private List<Case> cases() {
    Workload flat = new Workload(subscribers, bytes);
    Workload deep = new Workload(subscribers, bytes, DEEP);
    // Sixty-three networks that the hosts are not in, and then theirs.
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
        new Case("flat", flat, flat.manifest()),
        new Case("filtered", deep, overlapping.toString()),
        new Case("reframed", new Workload(subscribers, bytes, "@17"), overlapping.toString()));
  }
}
