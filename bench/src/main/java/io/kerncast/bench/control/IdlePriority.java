package io.kerncast.bench.control;

import io.kerncast.lab.Host;
import io.kerncast.lab.Proc;

/**
 * Runs a process under {@code SCHED_IDLE} until closed, so that any other process preempts it. This
 * approximates a deployment in which the running topic's clients have CPUs of their own.
 */
final class IdlePriority implements AutoCloseable {
  private final Host host;
  private final String pid;

  IdlePriority(Host host, long pid) {
    this.host = host;
    this.pid = Long.toString(pid);
    setPolicy("--idle");
  }

  /** Puts the calling thread under {@code SCHED_IDLE} for the rest of its life. */
  static void applyToCurrentThread(Host host) {
    String thread = Proc.find("thread-self/status", "^Pid:\\s+(\\d+)").orElseThrow();
    host.run("chrt", "--idle", "--pid", "0", thread);
  }

  /**
   * Threads may exit during the loop, so only the last command, for the main thread, must succeed.
   */
  private void setPolicy(String policy) {
    String script =
        "for task in /proc/\"$0\"/task/* \"$0\"; do chrt \"$1\" -p 0 \"${task##*/}\"; done";
    host.run("sh", "-c", script, pid, policy);
  }

  @Override
  public void close() {
    setPolicy("--other");
  }
}
