package io.kerncast.agent.routing;

import io.kerncast.bpf.plane.Traffic;

/** The agent's share of one topic's traffic. Any thread may count. */
public final class Tally {
  private long publishes;
  private long copies;
  private long drops;

  /** For a publish that no program has counted. */
  public synchronized void published() {
    publishes++;
  }

  public synchronized void copied(int count) {
    copies += count;
  }

  public synchronized void dropped(int count) {
    drops += count;
  }

  public synchronized Traffic read() {
    return new Traffic(publishes, copies, drops);
  }
}
