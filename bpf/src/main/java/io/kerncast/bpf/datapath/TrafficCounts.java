package io.kerncast.bpf.datapath;

/** The counts of one topic's publishes, copies and drops. */
public record TrafficCounts(long publishes, long copies, long drops) {
  public static final TrafficCounts NONE = new TrafficCounts(0, 0, 0);

  public TrafficCounts plus(TrafficCounts other) {
    return new TrafficCounts(
        publishes + other.publishes, copies + other.copies, drops + other.drops);
  }
}
