package io.kerncast.bench.roundtrip;

import io.kerncast.bench.run.SkippedException;
import io.kerncast.bench.systems.AgentBuilds;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import io.kerncast.linux.CpuAffinity;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** An agent with XDP, and two nodes whose devices are left to the DPDK example. */
final class DpdkNetwork implements AutoCloseable {
  private final Lab lab = new Lab();
  private final @Nullable Path program;
  private @Nullable MeasuredAgent agent;

  /** Without the example's program, the benchmarks that use this network are skipped. */
  DpdkNetwork(@Nullable Path program) {
    this.program = program;
  }

  /** Builds the network when it is first needed. */
  MeasuredAgent agent() {
    if (program == null) {
      throw new SkippedException("absent (build examples/dpdk, and name the program with --dpdk)");
    }
    if (agent == null) {
      StarNetwork star = StarNetwork.build(lab, 2);
      for (Host node : star.nodes()) {
        // A kernel that had the address too would answer each copy with "port unreachable".
        node.ip("addr flush dev eth0").acceptXdpFrames("eth0");
        // libxdp pins its programs, and DPDK leaves a folder in /run.
        node.withBpfFs().run("mount", "-t", "tmpfs", "tmpfs", "/run");
      }
      agent =
          MeasuredAgent.launch(
              lab,
              star,
              new AgentBuilds().variant(PubSubSystem.KERNCAST),
              MeasuredAgent.NORMAL_LIMITS,
              "");
      agent.agent().awaitReady();
    }
    return agent;
  }

  /** Runs one of the example's commands on a node. Each node has its own CPU, if there are two. */
  ChildProcess start(int node, String driver, String command) {
    Host host = agent().star().nodes().get(node);
    int[] cpus = CpuAffinity.get().stream().toArray();
    String arguments =
        "--no-huge -m 64 --no-pci --no-shconf --no-telemetry --lcores 0@%d --vdev net_%s,iface=eth0 -- %s %s %d %s"
            .formatted(
                cpus[node % cpus.length],
                driver,
                StarNetwork.address(node).getHostAddress(),
                StarNetwork.brokerAddress(node).getHostAddress(),
                Agent.DEFAULT_PORT,
                command);
    List<String> words = new ArrayList<>(List.of(arguments.split(" ")));
    words.addFirst(Objects.requireNonNull(program).toAbsolutePath().toString());
    return host.start(words);
  }

  @Override
  public void close() {
    lab.close();
  }
}
