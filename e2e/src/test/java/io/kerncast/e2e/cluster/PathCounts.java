package io.kerncast.e2e.cluster;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** How many publishes and copies each path has carried, by one agent's metrics. */
record PathCounts(Map<String, Long> publishes, Map<String, Long> copies) {
  static final int DEFAULT_PORT = 49152;

  static PathCounts of(TestCluster cluster, TestCluster.ReadyNode node) {
    return of(cluster, node, DEFAULT_PORT);
  }

  static PathCounts of(TestCluster cluster, TestCluster.ReadyNode node, int port) {
    String metrics = metrics(cluster, node, port);
    return new PathCounts(
        byLabel(metrics, "kerncast_publishes_total", "path"),
        byLabel(metrics, "kerncast_copies_total", "path"));
  }

  static Map<String, Long> dropsByReason(TestCluster cluster, TestCluster.ReadyNode node) {
    return byLabel(metrics(cluster, node, DEFAULT_PORT), "kerncast_drops_total", "reason");
  }

  private static String metrics(TestCluster cluster, TestCluster.ReadyNode node, int port) {
    // The API server can reach a node's port from where the tests cannot.
    String path = "/api/v1/nodes/http:%s:%d/proxy/q/metrics".formatted(node.name(), port);
    return cluster.kubectl("get", "--raw", path).run();
  }

  /** What was added since the earlier reading; idle paths are left out. */
  PathCounts since(PathCounts earlier) {
    return new PathCounts(growth(earlier.publishes, publishes), growth(earlier.copies, copies));
  }

  /** The publishes and the copies of XDP and TC together, whose counters outlive an agent. */
  List<Long> inKernel() {
    return Stream.of(publishes, copies)
        .map(counts -> counts.getOrDefault("xdp", 0L) + counts.getOrDefault("tc", 0L))
        .toList();
  }

  private static Map<String, Long> byLabel(String metrics, String name, String label) {
    Map<String, Long> counts = new TreeMap<>();
    Pattern.compile("(?m)^" + name + "\\{.*" + label + "=\"(\\w+)\".*} (\\S+)$")
        .matcher(metrics)
        .results()
        .forEach(
            line ->
                counts.merge(line.group(1), (long) Double.parseDouble(line.group(2)), Long::sum));
    return counts;
  }

  static Map<String, Long> growth(Map<String, Long> before, Map<String, Long> after) {
    Map<String, Long> growth = new TreeMap<>(after);
    growth.replaceAll((path, count) -> count - before.getOrDefault(path, 0L));
    growth.values().removeIf(count -> count == 0);
    return growth;
  }
}
