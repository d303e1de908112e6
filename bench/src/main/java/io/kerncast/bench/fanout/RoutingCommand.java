package io.kerncast.bench.fanout;

import static io.kerncast.bench.lab.LabException.require;
import static java.util.stream.Collectors.joining;

import io.kerncast.bench.lab.Lab;
import io.kerncast.bench.lab.Yaml;
import io.kerncast.client.net.Endpoints;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Locale;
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
public final class RoutingCommand implements Runnable {
  private static final String DEEP = "md/eu/xetra/dax/sap";
  private static final List<String> FILTERS =
      List.of("md/#", "md/+/xetra/#", "+/eu/+/dax/+", "md/eu/xetra/dax/+", "#");
  private static final String COLUMNS = "%-4s  %-8s  %11s  %13s  %7s  %8s  %7s%n";

  private record Case(String name, Workload workload, String manifest) {}

  @Option(names = "--subscribers", paramLabel = "N", description = "From 1 to 256.")
  private int subscribers = 64;

  @Mixin private Rounds rounds = new Rounds();

  @Override
  public void run() {
    require(subscribers >= 1 && subscribers <= 256, "--subscribers must be from 1 to 256");
    require(rounds.bytes >= 32, "--bytes must be at least 32, for the five-level name");
    rounds.check();
    List<Case> cases = cases();
    try (Lab lab = new Lab()) {
      System.err.println("Starting the agents");
      List<List<Rounds.Entrant>> byPath =
          List.of("TC", "XDP").stream()
              .map(path -> cases.stream().map(each -> enter(lab, path, each)).toList())
              .toList();
      rounds.begin();
      System.out.printf(
          COLUMNS, "PATH", "TOPIC", "NS/DELIVERY", "MIN-MAX", "VS FLAT", "LOST", "ON PATH");
      for (List<Rounds.Entrant> entrants : byPath) {
        List<Result> results = rounds.measure(entrants);
        for (int i = 0; i < cases.size(); i++) {
          print(cases.get(i), results.get(i), results.getFirst());
        }
      }
    }
  }

  private Rounds.Entrant enter(Lab lab, String path, Case each) {
    return new Rounds.Entrant(
        Product.start(lab, path, each.manifest(), rounds.cpu), each.workload());
  }

  private List<Case> cases() {
    Workload flat = new Workload(subscribers, rounds.bytes);
    Workload deep = new Workload(subscribers, rounds.bytes, DEEP);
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
    for (InetSocketAddress target : deep.targets(Line.SINK)) {
      for (int i = 0; i < 2; i++) {
        overlapping.append(
            Yaml.subscriber(
                "s" + target.getPort() + "-" + i,
                FILTERS.get((target.getPort() + i) % FILTERS.size()),
                Endpoints.format(target)));
      }
    }
    return List.of(
        new Case("flat", flat, flat.manifest(Line.SINK)),
        new Case("filtered", deep, overlapping.toString()),
        new Case(
            "reframed", new Workload(subscribers, rounds.bytes, "@17"), overlapping.toString()));
  }

  private static void print(Case each, Result result, Result flat) {
    System.out.printf(
        COLUMNS,
        result.contender(),
        each.name(),
        Math.round(result.medianNanos()),
        result.range(),
        String.format(
            Locale.ROOT, "%+.1f%%", 100 * (result.medianNanos() / flat.medianNanos() - 1)),
        result.lost(),
        result.onPath());
  }
}
