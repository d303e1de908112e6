package io.kerncast.bench.fanout;

import io.kerncast.bench.peers.PathAgent;
import java.util.Optional;

/** The real agent, with one {@code dataPath}. */
final class Product implements Contender {
  private final PathAgent agent;
  private boolean ready;

  /** The agent need not be ready yet, so that several can start at once. */
  Product(PathAgent agent) {
    this.agent = agent;
  }

  /**
   * The agent shares the measured CPU, so whatever it does is charged too, except compiling itself.
   * It gets the highest priority, or the scheduler would give the waiting publisher half the time.
   */
  @Override
  public void prepare(Workload workload) {
    if (!ready) {
      long pid = agent.agent().awaitReady().process().pid();
      // A thread may end meanwhile, so only the last, which is the main one, must succeed.
      String script =
          """
          for task in /proc/"$0"/task/* /proc/"$0"; do
            case $(cat "$task/comm") in *Compiler*) continue ;; esac
            taskset --cpu-list --pid "$1" "${task##*/}" && renice -20 -p "${task##*/}"
          done
          """;
      agent
          .star()
          .broker()
          .run("sh", "-c", script, Long.toString(pid), Integer.toString(OneCpu.NUMBER));
      ready = true;
    }
  }

  @Override
  public Optional<PathAgent> agent() {
    return Optional.of(agent);
  }
}
