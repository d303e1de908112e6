package io.kerncast.bench.mesh;

import static io.kerncast.lab.LabException.require;

import io.kerncast.lab.Lab;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/**
 * The {@code mesh} suite, which counts the control traffic between agents as nodes and topics grow.
 */
@Command(
    name = "mesh",
    description =
        "Counts what one agent sends to its peers: idle, for a new topic, after a restart.",
    showDefaultValues = true,
    sortOptions = false)
public final class MeshCommand implements Runnable {
  private static final String COLUMNS = "%5s  %6s  %10s  %12s  %13s  %9s  %17s%n";
  private static final int NEW_TOPICS = 200;

  @Option(names = "--nodes", split = ",", paramLabel = "N", description = "Each from 2 to 32.")
  private List<Integer> nodes = List.of(2, 4, 8, 16);

  @Option(
      names = "--topics",
      split = ",",
      paramLabel = "N",
      description = "Topics with a subscriber on the measured node; each from 1 to 16000.")
  private List<Integer> topics = List.of(100, 10_000);

  @Option(
      names = "--seconds",
      paramLabel = "S",
      description = "How long to watch it idle, 1 to 60.")
  private int seconds = 5;

  @Override
  public void run() {
    require(nodes.stream().allMatch(n -> n >= 2 && n <= 32), "--nodes must be from 2 to 32");
    require(
        topics.stream().allMatch(n -> n >= 1 && n <= 16_000), "--topics must be from 1 to 16000");
    require(seconds >= 1 && seconds <= 60, "--seconds must be from 1 to 60");
    System.out.printf(
        COLUMNS,
        "NODES",
        "TOPICS",
        "IDLE PKT/S",
        "IDLE BYTES/S",
        "PKT/NEW TOPIC",
        "SUBACK US",
        "BYTES TO NEW PEER");
    for (int size : nodes) {
      try (Lab lab = new Lab()) {
        MeshedAgents agents = new MeshedAgents(lab, size);
        int existing = 0;
        for (int wanted : topics.stream().sorted().toList()) {
          IntStream.range(existing, wanted).forEach(i -> agents.subscribe(name("market", i)));
          existing = wanted;
          measure(agents, size, wanted);
        }
      }
    }
  }

  private void measure(MeshedAgents agents, int size, int topicCount) {
    MeshedAgents.Traffic idle =
        agents.sentDuring(() -> LockSupport.parkNanos(Duration.ofSeconds(seconds).toNanos()));
    long[] nanos = new long[NEW_TOPICS];
    MeshedAgents.Traffic forNewTopics =
        agents.sentDuring(() -> Arrays.setAll(nanos, i -> agents.subscribe(name("new", i))));
    IntStream.range(0, NEW_TOPICS).forEach(i -> agents.unsubscribe(name("new", i)));
    Arrays.sort(nanos);
    System.out.printf(
        COLUMNS,
        size,
        topicCount,
        String.format(Locale.ROOT, "%.1f", (double) idle.packets() / seconds),
        idle.bytes() / seconds,
        String.format(Locale.ROOT, "%.1f", (double) forNewTopics.packets() / NEW_TOPICS),
        nanos[NEW_TOPICS / 2] / 1000,
        agents.replacePeer(topicCount).bytes());
  }

  private static String name(String kind, int number) {
    return "%s/prices/%05d".formatted(kind, number);
  }
}
