package io.kerncast.bench.measure;

import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Stage;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Entrant;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Makes entrants whose every repeat has new clients, and warms each kind of client up once. */
public final class Entrants {
  private final Stage stage;
  private final Duration warmUp;
  private final Set<List<?>> warm = new HashSet<>();

  /** One repeat. */
  public interface Trial {
    Sample run(Session session) throws IOException;
  }

  public Entrants(Stage stage, Duration warmUp) {
    this.stage = stage;
    this.warmUp = warmUp;
  }

  public Entrant of(Peer peer, Plan plan, Trial trial) {
    return of(stage.name(peer), peer, plan, trial);
  }

  public Entrant of(String name, Peer peer, Plan plan, Trial trial) {
    return new Entrant() {
      @Override
      public String name() {
        return name;
      }

      @Override
      public void warmUp() throws IOException {
        warm(peer, plan.qos(), 64);
        if (!Plan.fitsDatagram(plan.largestBytes())) {
          warm(peer, plan.qos(), 16 << 10);
        }
      }

      @Override
      public Sample measure() throws IOException {
        try (Session session = new Session(stage.deployment(peer), plan)) {
          return trial.run(session);
        }
      }
    };
  }

  private void warm(Peer peer, Plan.Qos qos, int bytes) throws IOException {
    List<?> kind = List.of(peer, qos, bytes);
    if (!warm.contains(kind)) {
      Plan plan = new Plan(qos, 1, 2, bytes);
      try (Session session = new Session(stage.deployment(peer), plan)) {
        Feed.fanOut(session, plan).warmUp(32, Plan.fitsDatagram(bytes) ? 5000 : 500, warmUp);
      }
      stage.deployment(peer).process().ifPresent(broker -> Proc.awaitIdle(broker.pid(), warmUp));
      Proc.awaitIdle(ProcessHandle.current().pid(), warmUp);
      warm.add(kind);
    }
  }
}
