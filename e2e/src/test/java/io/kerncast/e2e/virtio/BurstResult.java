package io.kerncast.e2e.virtio;

import io.kerncast.lab.Counters;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * What became of one burst, at its subscribers and in the counters along its way.
 *
 * @param copies the agent's count of copies, by path
 * @param drops each drop counter that has moved: the agent's, the qdisc's and the tap's
 */
record BurstResult(ReceivedCounts delivery, Map<String, Long> copies, Map<String, Long> drops) {
  private static final int COUNTER_READS = 10;

  /** Publishes the burst, and has the first {@code count} subscribers read it. */
  static BurstResult of(
      Testbed testbed,
      Burst burst,
      Consumer<Burst> publisher,
      SubscriberPool subscribers,
      int count) {
    Counters before = readCounters(testbed);
    publisher.accept(burst);
    ReceivedCounts delivery = subscribers.receive(burst, count);

    // The agent counts a copy after sending it, so the last ones can arrive first.
    BurstResult outcome;
    int reads = 0;
    do {
      outcome = of(delivery, readCounters(testbed).since(before));
    } while (outcome.totalCopies() < delivery.received() && ++reads < COUNTER_READS);
    return outcome;
  }

  private static BurstResult of(ReceivedCounts delivery, Counters growth) {
    Map<String, Long> drops = new TreeMap<>(growth.series());
    drops.entrySet().removeIf(each -> !each.getKey().contains("_drops") || each.getValue() == 0);
    return new BurstResult(delivery, growth.byLabel("kerncast_copies_total"), drops);
  }

  private static Counters readCounters(Testbed testbed) {
    Map<String, Long> series = new TreeMap<>(testbed.agent.metrics().series());
    series.put("qdisc_drops", testbed.qdiscDrops());
    series.put("tap_drops", testbed.tapDrops());
    return new Counters(series);
  }

  long totalCopies() {
    return copies.values().stream().mapToLong(Long::longValue).sum();
  }
}
