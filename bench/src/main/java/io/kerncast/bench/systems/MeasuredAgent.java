package io.kerncast.bench.systems;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import io.kerncast.lab.Yaml;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * A Kerncast agent on the broker host of a star network, whose counters show which path made the
 * copies.
 *
 * @param path the metrics' label for the path that should make them
 */
public record MeasuredAgent(StarNetwork star, Agent agent, String path) {
  /** Limits take memory, so they are raised only where a suite needs it. */
  public static final String NORMAL_LIMITS = "subscribersPerTopic: 4096";

  public static final String MAX_LIMITS =
      "topics: 65536, subscriptions: 1048576, subscriptionsPerSource: 1048576";

  /** A build's {@code kerncast} command, and the {@code dataPath} that its agent gets. */
  public record AgentVariant(String kerncast, String dataPath) {}

  /** Starts an agent, without waiting for it to be ready. */
  public static MeasuredAgent launch(
      Lab lab, StarNetwork star, AgentVariant variant, String limits, String resources) {
    String spec = "dataPath: " + variant.dataPath() + ", limits: {" + limits + "}";
    Path manifest = lab.file(Yaml.broker(spec) + resources);
    Agent agent = Agent.launch(variant.kerncast(), star.broker(), List.of(), manifest);
    return new MeasuredAgent(star, agent, variant.dataPath().toLowerCase(Locale.ROOT));
  }

  public Counters counters() {
    return Counters.of(agent);
  }

  /** Records the share of copies that the expected path has made since the earlier reading. */
  public void recordPathShares(Sample sample, Counters before) {
    recordPathShares(sample, path, counters().since(before));
  }

  /** Copies from the overflow queue count for the kernel path that queued them. */
  static void recordPathShares(Sample sample, String path, Counters counted) {
    Map<String, Long> copies = counted.byLabel("kerncast_copies_total");
    long all = copies.values().stream().mapToLong(Long::longValue).sum();
    long queued = copies.getOrDefault("queue", 0L);
    long own = copies.getOrDefault(path, 0L) + (path.equals("socket") ? 0 : queued);
    sample.put(Metric.ON_PATH_PERCENT, 100.0 * own / Math.max(1, all));
    sample.put(Metric.QUEUED_PERCENT, 100.0 * queued / Math.max(1, all));
    if (own < all) {
      sample.remark("copies were made by " + String.join(" and ", copies.keySet()));
    }
  }
}
