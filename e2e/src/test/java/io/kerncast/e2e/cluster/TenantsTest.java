package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Checks that one namespace's flood of bad Subscribers harms no other namespace. */
class TenantsTest {
  @RegisterExtension static final Installation installation = new Installation();

  private static final int BAD_SUBSCRIBERS = Integer.getInteger("kerncast.badSubscribers", 300);
  private static final String FLOOD = "kerncast-e2e-flood";
  private static final int WRITERS = 4;
  private static final int BATCH = 5;
  private static final Duration TARGET = Duration.ofSeconds(5);

  /** Far above the target, because CI's machines are shared. */
  private static final Duration BOUND = Duration.ofSeconds(60);

  private final TestCluster cluster = installation.cluster();
  private final ReceiverDeployment receivers = new ReceiverDeployment(installation);

  @AfterEach
  void removeFlood() {
    cluster.kubectl("delete", "namespace", FLOOD, "--ignore-not-found", "--timeout=5m").run();
  }

  @Test
  void anotherNamespaceIsServedDuringAndAfterAFloodOfBadSubscribers() throws Exception {
    ClientHost publisher = ClientHost.outside(cluster);
    installation.installChart();
    receivers.create();
    installation.apply("PubSubBroker", "default", "{}");
    installation.apply("Topic", "steady", "{}");
    receivers.scale(2);
    installation.awaitReady("psb/default", "topic/steady");
    probe("before", publisher);
    String steady = readyCondition("topic/steady");
    int watches = watches();

    cluster.kubectl("create", "namespace", FLOOD).run();
    try (var writers = Executors.newFixedThreadPool(WRITERS)) {
      CompletableFuture<Void> flood =
          CompletableFuture.allOf(
              IntStream.range(0, WRITERS)
                  .mapToObj(
                      writer ->
                          CompletableFuture.runAsync(() -> createBadSubscribers(writer), writers))
                  .toArray(CompletableFuture<?>[]::new));
      int round = 0;
      do {
        probe("during-" + round++, publisher);
      } while (!flood.isDone());
      flood.join();
    }
    // The namespace at fault is named, and each agent has seen the whole flood.
    installation.awaitField(
        "brokernodes", ".items[*].status.refusedOmitted", onEachNode(BAD_SUBSCRIBERS - 256));
    installation.awaitField(
        "brokernodes", ".items[*].status.refusedOmittedIn[*]", onEachNode(FLOOD));
    probe("after", publisher);

    installation.awaitCondition("Degraded", "psb/default", List.of(FLOOD));
    assertThat(readyCondition("topic/steady")).isEqualTo(steady);
    assertThat(watches()).isLessThanOrEqualTo(watches);
    assertThat(installation.agents("default", ".status.containerStatuses[0].restartCount"))
        .containsOnly("0");
  }

  private void createBadSubscribers(int writer) {
    String manifests =
        IntStream.range(0, BAD_SUBSCRIBERS)
            .filter(i -> i % WRITERS == writer)
            .mapToObj(
                i ->
                    Installation.manifest(
                        "Subscriber",
                        "bad-" + i,
                        "{topic: bad-%d, service: {name: missing-%d, port: 1}}".formatted(i, i)))
            .collect(Collectors.joining("---\n"));
    cluster
        .kubectl("--namespace", FLOOD, "create", "--validate=false", "-f-")
        .reading(manifests)
        .run();
  }

  /** Makes a Topic and a Service's Subscriber, publishes once they are Ready, and deletes them. */
  private void probe(String batch, ClientHost publisher) {
    List<ReadyNode> nodes = cluster.nodes();
    ReadyNode first = nodes.getFirst();
    KernelCountsCheck work = KernelCountsCheck.from(cluster, PathCounts.DEFAULT_PORT, nodes);
    String manifests =
        Installation.manifest("Topic", batch, "{name: " + ReceiverDeployment.TOPIC + "}")
            + "---\n"
            + Installation.manifest(
                "Subscriber",
                batch,
                "{topic: " + ReceiverDeployment.TOPIC + ", service: {name: risk, port: feed}}");

    long start = System.nanoTime();
    installation.kubectl("create", "--validate=false", "-f-").reading(manifests).run();
    installation.awaitReady("topic/" + batch, "subscriber/" + batch);
    Duration ready = Duration.ofNanos(System.nanoTime() - start);
    receivers.awaitExactly(
        batch,
        publisher.publish(
            first.address(), ReceiverDeployment.TOPIC, NumberedFeed.messages(batch, BATCH)));
    Duration delivered = Duration.ofNanos(System.nanoTime() - start);

    System.out.printf(
        "%d bad Subscribers, %s: Ready in %d ms, messages read from the pods' logs in %d ms (target: %d ms)%n",
        BAD_SUBSCRIBERS, batch, ready.toMillis(), delivered.toMillis(), TARGET.toMillis());
    assertThat(delivered).isLessThan(BOUND);
    // One copy for the first node's pod, and one for the other node.
    work.await(first, BATCH, 2L * BATCH);
    work.await(nodes.getLast(), BATCH, BATCH);
    installation.kubectl("delete", "topic/" + batch, "subscriber/" + batch).run();
  }

  private String onEachNode(Object value) {
    return String.join(" ", Collections.nCopies(cluster.nodes().size(), value.toString()));
  }

  /** It includes the time of the last transition, so it shows a lapse that has ended. */
  private static String readyCondition(String resource) {
    return installation
        .kubectl("get", resource, "-o=jsonpath={.status.conditions[?(@.type=='Ready')]}")
        .run();
  }

  /** The API server's open watches of Services and EndpointSlices. */
  private int watches() {
    List<Integer> counts =
        Pattern.compile(
                "(?m)^apiserver_longrunning_requests\\{.*resource=\"(?:services|endpointslices)\".*verb=\"WATCH\".*} (\\d+)$")
            .matcher(cluster.kubectl("get", "--raw", "/metrics").run())
            .results()
            .map(line -> Integer.parseInt(line.group(1)))
            .toList();
    assertThat(counts).isNotEmpty();
    return counts.stream().mapToInt(Integer::intValue).sum();
  }
}
