package io.kerncast.agent.metrics;

import java.util.concurrent.atomic.AtomicLongArray;

/** What the agent itself has counted. Any thread may read it. */
@SuppressWarnings("EnumOrdinal") // a table of counts by kind
public final class Counts {
  private final AtomicLongArray values = new AtomicLongArray(Count.values().length);

  public void add(Count count) {
    add(count, 1);
  }

  public void add(Count count, long amount) {
    values.addAndGet(count.ordinal(), amount);
  }

  public long get(Count count) {
    return values.get(count.ordinal());
  }
}
