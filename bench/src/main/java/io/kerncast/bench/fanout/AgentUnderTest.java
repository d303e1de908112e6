package io.kerncast.bench.fanout;

import io.kerncast.bench.systems.MeasuredAgent;
import java.util.Optional;

/** Runs Kerncast's agent as the broker of a datagram benchmark. */
final class AgentUnderTest implements BrokerUnderTest {
  private final MeasuredAgent agent;
  private boolean ready;

  /** The agent need not be ready yet, so that several can start at once. */
  AgentUnderTest(MeasuredAgent agent) {
    this.agent = agent;
  }

  /**
   * Pins the agent's threads, except its JIT compilers, to the measured CPU, so that their work is
   * counted. They get the highest priority, or the scheduler would give half of the time to the
   * busy-waiting publisher.
   */
  @Override
  public void prepare(FanoutWorkload workload) {
    if (!ready) {
      long pid = agent.agent().awaitReady().process().pid();
      // Threads may exit during the loop, so only the last command, for the main thread, must
      // succeed.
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
          .run("sh", "-c", script, Long.toString(pid), Integer.toString(CpuPinning.MEASURED_CPU));
      ready = true;
    }
  }

  @Override
  public Optional<MeasuredAgent> agent() {
    return Optional.of(agent);
  }
}
