package io.kerncast.bench.fanout;

import static io.kerncast.bench.lab.LabException.require;

import io.kerncast.bench.lab.Lab;
import io.kerncast.bpf.linux.CpuAffinity;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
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

  @Option(names = "--bytes", paramLabel = "N", description = "The UDP payload, 16 to 1472.")
  private int bytes = 64;

  @Option(names = "--seconds", paramLabel = "S", description = "The length of a trial, at most 60.")
  private double seconds = 1;

  @Option(names = "--repeats", paramLabel = "N", description = "Trials for each figure, 1 to 99.")
  private int repeats = 3;

  @Override
  public void run() {
    require(
        subscribers.stream().allMatch(n -> n >= 1 && n <= 4096),
        "--subscribers must be from 1 to 4096");
    require(bytes >= Workload.MIN_BYTES && bytes <= 1472, "--bytes must be from 16 to 1472");
    require(seconds > 0 && seconds <= 60, "--seconds must be above 0 and at most 60");
    require(repeats >= 1 && repeats <= 99, "--repeats must be from 1 to 99");
    List<Workload> workloads =
        subscribers.stream().distinct().map(n -> new Workload(n, bytes)).toList();
    int cpu = CpuAffinity.get().length() - 1;
    try (Lab lab = new Lab()) {
      System.err.println("Starting the agents");
      List<Contender> contenders =
          List.of(
              lab.own(new Relay(lab)),
              Product.start(lab, "TC", workloads, cpu),
              Product.start(lab, "XDP", workloads, cpu));
      BitSet one = new BitSet();
      one.set(cpu);
      CpuAffinity.set(one);
      System.out.printf(
          "Linux %s, %d-byte datagrams, CPU %d, median of %d trials of %s s%n",
          System.getProperty("os.version"), bytes, cpu, repeats, seconds);
      System.out.println(Result.HEADING);
      for (Workload workload : workloads) {
        List<Result> results = measure(contenders, workload);
        results.forEach(result -> System.out.println(result.row(results.getFirst())));
      }
    }
  }

  /** The trials take turns, so that a slow spell of the machine falls on all alike. */
  private List<Result> measure(List<Contender> contenders, Workload workload) {
    Duration length = Duration.ofNanos((long) (seconds * 1e9));
    // The warm-up resolves neighbours, and lets the JIT compilers finish.
    contenders.forEach(Contender::ownCopies);
    contenders.forEach(each -> Trial.run(each, workload, Duration.ofMillis(500)));
    List<Long> before = contenders.stream().map(Contender::ownCopies).toList();
    List<List<Trial>> trials =
        contenders.stream().<List<Trial>>map(_ -> new ArrayList<>()).toList();
    for (int round = 0; round < repeats; round++) {
      for (int i = 0; i < contenders.size(); i++) {
        trials.get(i).add(Trial.run(contenders.get(i), workload, length));
      }
    }
    return IntStream.range(0, contenders.size())
        .mapToObj(
            i ->
                new Result(
                    workload,
                    contenders.get(i).name(),
                    trials.get(i),
                    contenders.get(i).ownCopies() - before.get(i)))
        .toList();
  }
}
