package io.kerncast.bench.edge;

import static io.kerncast.lab.LabException.require;

import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The {@code edge} suite, which measures the MQTT edge. */
@Command(
    name = "edge",
    description =
        "Measures the MQTT edge: with a fleet of devices beside Mosquitto, and its memory with subscribers that never read.",
    showDefaultValues = true,
    sortOptions = false)
public final class EdgeSuiteCommand implements Runnable {
  private static final List<String> PARTS = List.of("memory", "fleet");

  @Option(
      names = "--parts",
      paramLabel = "NAME",
      split = ",",
      description = "memory, fleet or both.")
  private List<String> parts = PARTS;

  @Option(
      names = "--devices",
      paramLabel = "N",
      description = "fleet: connections with a filter each, from 1 to 19000.")
  private int devices = 15_000;

  @Option(
      names = "--topics",
      paramLabel = "N",
      description = "fleet: topics that get one message each, from 1 to 1000000.")
  private int topics = 50_000;

  @Option(names = "--connections", paramLabel = "N", description = "memory: from 1 to 12000.")
  private int connections = 10_000;

  @Option(
      names = "--deaf",
      paramLabel = "N",
      description = "memory: subscribers that never read, from 1 to 1000.")
  private int stalledSubscribers = 1;

  @Option(
      names = "--mebibytes",
      paramLabel = "N",
      description = "memory: what is published to them in each round, from 1 to 4096.")
  private int mebibytes = 256;

  @Option(names = "--tls", description = "memory: make the connections over TLS. Needs openssl.")
  private boolean tls;

  @Override
  public void run() {
    require(PARTS.containsAll(parts), "--parts takes memory and fleet");
    require(devices >= 1 && devices <= 19_000, "--devices must be from 1 to 19000");
    require(topics >= 1 && topics <= 1_000_000, "--topics must be from 1 to 1000000");
    require(connections >= 1 && connections <= 12_000, "--connections must be from 1 to 12000");
    require(stalledSubscribers >= 1 && stalledSubscribers <= 1000, "--deaf must be from 1 to 1000");
    require(mebibytes >= 1 && mebibytes <= 4096, "--mebibytes must be from 1 to 4096");
    if (parts.contains("memory")) {
      new MemoryRun(connections, stalledSubscribers, mebibytes, tls).run();
    }
    if (parts.contains("fleet")) {
      new FleetRun(devices, topics).run();
    }
  }
}
