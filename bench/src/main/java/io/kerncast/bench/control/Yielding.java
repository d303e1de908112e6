package io.kerncast.bench.control;

import io.kerncast.lab.Host;
import io.kerncast.lab.Proc;

/**
 * Has a process give up its CPU at once to any other that wakes, until this is closed. That stands
 * in for a network in which the running topic's clients have CPUs of their own.
 */
final class Yielding implements AutoCloseable {
  private final Host host;
  private final String pid;

  Yielding(Host host, long pid) {
    this.host = host;
    this.pid = Long.toString(pid);
    set("--idle");
  }

  /** The same for the calling thread, for as long as it lives. */
  static void enter(Host host) {
    String thread = Proc.find("thread-self/status", "^Pid:\\s+(\\d+)").orElseThrow();
    host.run("chrt", "--idle", "--pid", "0", thread);
  }

  /** A thread may end meanwhile, so only the last, which is the main one, must succeed. */
  private void set(String policy) {
    String script =
        "for task in /proc/\"$0\"/task/* \"$0\"; do chrt \"$1\" -p 0 \"${task##*/}\"; done";
    host.run("sh", "-c", script, pid, policy);
  }

  @Override
  public void close() {
    set("--other");
  }
}
