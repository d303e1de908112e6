package io.kerncast.bpf.datapath;

/** What has become of one topic's messages. */
public record TrafficCounts(long publishes, long copies, long drops) {
  public static final TrafficCounts NONE = new TrafficCounts(0, 0, 0);

  public TrafficCounts plus(TrafficCounts other) {
    return new TrafficCounts(publishes + other.publishes, copies + other.copies, drops + other.drops);
  }
}
