package io.kerncast.bench.measure;

import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.SystemLauncher;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Creates benchmarks that use real clients. Each repeat gets new clients, and each kind of client
 * is warmed up only once.
 */
public final class ClientBenchmarks {
  private final SystemLauncher launcher;
  private final Duration warmUp;
  private final Set<List<?>> warmedUp = new HashSet<>();

  /** What a benchmark does with its clients in each repeat. */
  public interface Procedure {
    Sample run(ClientGroup clients) throws IOException;
  }

  public ClientBenchmarks(SystemLauncher launcher, Duration warmUp) {
    this.launcher = launcher;
    this.warmUp = warmUp;
  }

  public Benchmark of(PubSubSystem system, ClientPlan plan, Procedure procedure) {
    return of(launcher.name(system), system, plan, procedure);
  }

  public Benchmark of(String name, PubSubSystem system, ClientPlan plan, Procedure procedure) {
    return new Benchmark() {
      @Override
      public String name() {
        return name;
      }

      @Override
      public void warmUp() throws IOException {
        warmUpOnce(system, plan.qos(), 64);
        if (!ClientPlan.fitsInDatagram(plan.largestBytes())) {
          warmUpOnce(system, plan.qos(), 16 << 10);
        }
      }

      @Override
      public Sample measure() throws IOException {
        try (ClientGroup clients = new ClientGroup(launcher.running(system), plan)) {
          return procedure.run(clients);
        }
      }
    };
  }

  private void warmUpOnce(PubSubSystem system, ClientPlan.Qos qos, int bytes) throws IOException {
    List<?> kind = List.of(system, qos, bytes);
    if (!warmedUp.contains(kind)) {
      ClientPlan plan = new ClientPlan(qos, 1, 2, bytes);
      try (ClientGroup clients = new ClientGroup(launcher.running(system), plan)) {
        LoadGenerator.fanOut(clients, plan)
            .warmUp(32, ClientPlan.fitsInDatagram(bytes) ? 5000 : 500, warmUp);
      }
      launcher.running(system).process().ifPresent(broker -> Proc.awaitIdle(broker.pid(), warmUp));
      Proc.awaitIdle(ProcessHandle.current().pid(), warmUp);
      warmedUp.add(kind);
    }
  }
}
