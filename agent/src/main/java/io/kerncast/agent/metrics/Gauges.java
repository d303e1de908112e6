package io.kerncast.agent.metrics;

import io.kerncast.crds.InterfaceReport;
import java.util.List;

/** The current values of the broker's gauges. */
public record Gauges(
    int topics,
    int learnedTopics,
    int subscriptions,
    int peers,
    int livePeers,
    int ringReaders,
    long ringBytes,
    List<InterfaceReport> interfaces) {
  public static final Gauges NONE = new Gauges(0, 0, 0, 0, 0, 0, 0, List.of());
}
