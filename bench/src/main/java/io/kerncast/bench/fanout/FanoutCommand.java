package io.kerncast.bench.fanout;

import static io.kerncast.bench.lab.LabException.require;

import io.kerncast.bench.lab.Lab;
import java.util.List;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "fanout",
    description = "CPU per delivery and loss of XDP, TC and a sendto relay, on one CPU.",
    showDefaultValues = true,
    sortOptions = false)
public final class FanoutCommand implements Runnable {
  @Option(
      names = "--subscribers",
      split = ",",
      paramLabel = "N",
      description = "Each from 1 to 4096.")
  private List<Integer> subscribers = List.of(1, 32, 64);

  @Mixin private Rounds rounds = new Rounds();

  @Override
  public void run() {
    require(
        subscribers.stream().allMatch(n -> n >= 1 && n <= 4096),
        "--subscribers must be from 1 to 4096");
    rounds.check();
    List<Workload> workloads =
        subscribers.stream().distinct().map(n -> new Workload(n, rounds.bytes)).toList();
    String resources =
        workloads.stream().map(each -> each.manifest(Line.SINK)).collect(Collectors.joining());

    try (Lab lab = new Lab()) {
      System.err.println("Starting the agents");
      List<Contender> contenders =
          List.of(
              lab.own(new Relay(lab)),
              Product.start(lab, "TC", resources, rounds.cpu),
              Product.start(lab, "XDP", resources, rounds.cpu));
      rounds.begin();
      System.out.println(Result.HEADING);
      for (Workload workload : workloads) {
        List<Result> results =
            rounds.measure(
                contenders.stream().map(each -> new Rounds.Entrant(each, workload)).toList());
        results.forEach(result -> System.out.println(result.row(results.getFirst())));
      }
    }
  }
}
