package io.kerncast.agent.routing;

import io.kerncast.bpf.datapath.TrafficCounts;

/** Counts the traffic of one topic that the agent handles itself. Any thread may count. */
public final class TopicCounters {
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

  public synchronized TrafficCounts read() {
    return new TrafficCounts(publishes, copies, drops);
  }
}
