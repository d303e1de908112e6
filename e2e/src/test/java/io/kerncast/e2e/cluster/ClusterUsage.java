package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;

/** Reads the API server's count of writes, and the memory of Kerncast's containers. */
record ClusterUsage(Installation installation) {
  private static final Pattern WRITES =
      Pattern.compile(
          "(?m)^apiserver_request_total\\{.*,resource=\"(\\w+)\".*verb=\"(?:POST|PUT|PATCH|APPLY|DELETE)\".*} (\\S+)$");
  private static final Pattern MEMORY =
      Pattern.compile(
          "(?m)^container_memory_working_set_bytes\\{container=\"(agent|operator)\".*} (\\S+) ");

  void awaitQuiet() throws InterruptedException {
    Instant deadline = Instant.now().plus(Duration.ofMinutes(10));
    for (Map<String, Long> busy = Map.of("", 1L);
        !busy.isEmpty() && Instant.now().isBefore(deadline); ) {
      busy = writesDuring(Duration.ofSeconds(4));
      busy.keySet().retainAll(Set.of("topics", "subscribers", "brokernodes"));
    }
  }

  Map<String, Long> writesDuring(Duration time) throws InterruptedException {
    Map<String, Long> before = writes();
    Thread.sleep(time);
    return PathCounts.growth(before, writes());
  }

  Map<String, Long> writes() {
    Map<String, Long> byResource = new TreeMap<>();
    WRITES
        .matcher(installation.kubectl("get", "--raw=/metrics").run())
        .results()
        .forEach(
            line ->
                byResource.merge(
                    line.group(1), (long) Double.parseDouble(line.group(2)), Long::sum));
    assertThat(byResource).containsKey("brokernodes");
    return byResource;
  }

  void printMemory() {
    for (TestCluster.ReadyNode node : installation.cluster().nodes()) {
      MEMORY
          .matcher(
              installation
                  .kubectl("get", "--raw=/api/v1/nodes/" + node.name() + "/proxy/metrics/resource")
                  .run())
          .results()
          .forEach(
              line ->
                  System.out.printf(
                      "  working set of the %s on %s: %.0f MiB%n",
                      line.group(1), node.name(), Double.parseDouble(line.group(2)) / (1 << 20)));
    }
    System.out.printf(
        "  restarts: %s%n",
        installation
            .system(
                "get", "pods", "-o=jsonpath={.items[*].status.containerStatuses[0].restartCount}")
            .run());
  }
}
