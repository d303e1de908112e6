package io.kerncast.agent.metrics;

import io.kerncast.bpf.datapath.KernelCounters.Totals;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;

/** Holds the counts that the agent makes itself, as opposed to the BPF programs. Thread-safe. */
@SuppressWarnings("EnumOrdinal") // a table of counts by kind
public final class AgentCounters {
  private final AtomicLongArray values = new AtomicLongArray(AgentCounter.values().length);

  public void add(AgentCounter counter) {
    add(counter, 1);
  }

  public void add(AgentCounter counter, long amount) {
    values.addAndGet(counter.ordinal(), amount);
  }

  public long get(AgentCounter counter) {
    return values.get(counter.ordinal());
  }

  /** The agent's count plus the BPF programs' count. */
  public long total(AgentCounter counter, Totals kernel) {
    return get(counter) + counter.inKernel.applyAsLong(kernel);
  }

  public Map<AgentCounter, Long> totals(Totals kernel) {
    Map<AgentCounter, Long> totals = new EnumMap<>(AgentCounter.class);
    EnumSet.allOf(AgentCounter.class)
        .forEach(counter -> totals.put(counter, total(counter, kernel)));
    return totals;
  }
}
