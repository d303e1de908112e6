package io.kerncast.bench.fanout;

import static io.kerncast.bench.lab.LabException.require;

import io.kerncast.bpf.linux.CpuAffinity;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;
import picocli.CommandLine.Option;

/** Runs trials in turns, so that a slow spell of the machine falls on all alike. */
final class Rounds {
  record Entrant(Contender contender, Workload workload) {}

  @Option(names = "--bytes", paramLabel = "N", description = "The UDP payload, 16 to 1472.")
  int bytes = 64;

  @Option(names = "--seconds", paramLabel = "S", description = "The length of a trial, at most 60.")
  private double seconds = 1;

  @Option(names = "--repeats", paramLabel = "N", description = "Trials for each figure, 1 to 99.")
  private int repeats = 3;

  final int cpu = CpuAffinity.get().length() - 1;

  void check() {
    require(bytes >= Workload.MIN_BYTES && bytes <= 1472, "--bytes must be from 16 to 1472");
    require(seconds > 0 && seconds <= 60, "--seconds must be above 0 and at most 60");
    require(repeats >= 1 && repeats <= 99, "--repeats must be from 1 to 99");
  }

  /** Moves this thread to the measured CPU, and prints the conditions. */
  void begin() {
    BitSet one = new BitSet();
    one.set(cpu);
    CpuAffinity.set(one);
    System.out.printf(
        "Linux %s, %d-byte datagrams, CPU %d, median of %d trials of %s s%n",
        System.getProperty("os.version"), bytes, cpu, repeats, seconds);
  }

  List<Result> measure(List<Entrant> entrants) {
    Duration length = Duration.ofNanos((long) (seconds * 1e9));
    // The warm-up resolves neighbours, and lets the JIT compilers finish.
    entrants.forEach(each -> each.contender().ownCopies());
    entrants.forEach(each -> Trial.run(each.contender(), each.workload(), Duration.ofMillis(500)));
    List<Long> before = entrants.stream().map(each -> each.contender().ownCopies()).toList();
    List<List<Trial>> trials = entrants.stream().<List<Trial>>map(_ -> new ArrayList<>()).toList();
    for (int round = 0; round < repeats; round++) {
      for (int i = 0; i < entrants.size(); i++) {
        trials
            .get(i)
            .add(Trial.run(entrants.get(i).contender(), entrants.get(i).workload(), length));
      }
    }
    return IntStream.range(0, entrants.size())
        .mapToObj(
            i ->
                new Result(
                    entrants.get(i).workload(),
                    entrants.get(i).contender().name(),
                    trials.get(i),
                    entrants.get(i).contender().ownCopies() - before.get(i)))
        .toList();
  }
}
