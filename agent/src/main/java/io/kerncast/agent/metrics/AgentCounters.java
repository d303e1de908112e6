package io.kerncast.agent.metrics;

import io.kerncast.bpf.datapath.KernelCounters.Totals;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;

/** What the agent itself has counted. Any thread may read it. */
@SuppressWarnings("EnumOrdinal") // a table of counts by kind
public final class AgentCounters {
  private final AtomicLongArray values = new AtomicLongArray(AgentCounter.values().length);

  public void add(AgentCounter count) {
    add(count, 1);
  }

  public void add(AgentCounter count, long amount) {
    values.addAndGet(count.ordinal(), amount);
  }

  public long get(AgentCounter count) {
    return values.get(count.ordinal());
  }

  /** With the programs' share. */
  public long total(AgentCounter count, Totals kernel) {
    return get(count) + count.inKernel.applyAsLong(kernel);
  }

  public Map<AgentCounter, Long> totals(Totals kernel) {
    Map<AgentCounter, Long> totals = new EnumMap<>(AgentCounter.class);
    EnumSet.allOf(AgentCounter.class).forEach(count -> totals.put(count, total(count, kernel)));
    return totals;
  }
}
