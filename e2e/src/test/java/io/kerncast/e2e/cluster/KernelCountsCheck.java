package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Checks how many publishes and copies XDP and TC have served on each node since its creation. */
record KernelCountsCheck(
    TestCluster cluster, int port, Map<TestCluster.ReadyNode, PathCounts> start) {
  static KernelCountsCheck from(TestCluster cluster, int port, List<TestCluster.ReadyNode> nodes) {
    return new KernelCountsCheck(
        cluster,
        port,
        nodes.stream()
            .collect(Collectors.toMap(node -> node, node -> PathCounts.of(cluster, node, port))));
  }

  void await(TestCluster.ReadyNode node, long publishes, long copies) {
    Installation.eventually()
        .atMost(Duration.ofSeconds(30))
        .ignoreExceptionsInstanceOf(ClusterException.class)
        .untilAsserted(
            () ->
                assertThat(PathCounts.of(cluster, node, port).since(start.get(node)).inKernel())
                    .as("publishes and copies in the kernel of %s", node.name())
                    .containsExactly(publishes, copies));
  }
}
