package io.kerncast.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import java.util.stream.Collectors;

/**
 * Writes a BrokerNode for each simulated node as an agent does: by server-side apply, as soon as
 * its report changes, and at most once a second. The agents share one set of watches.
 */
final class SimulatedAgents {
  static final String API = "/apis/kerncast.io/v1alpha1";
  static final Duration REPORT_INTERVAL = Duration.ofSeconds(1);

  private static final int BUCKETS = 64;

  private record Declared(String namespace, long generation) {}

  /** The fields that are the same in every node's report, and the wait for them to change. */
  private record Report(String fields, CountDownLatch superseded) {}

  private final DirectApiClient api;
  private final BackgroundTasks tasks;
  private final String broker;
  private final Map<String, Declared> declaredByUid = new HashMap<>();
  private final Set<String> running = ConcurrentHashMap.newKeySet();
  private final Map<String, Long> readyAtNanos = new ConcurrentHashMap<>();
  private final AtomicLong lastReportNanos = new AtomicLong(System.nanoTime());
  private final Map<String, Report> writtenByNode = new ConcurrentHashMap<>();
  private String brokerFields = "";
  private volatile Report report = new Report("", new CountDownLatch(1));
  private volatile int readyNodes;

  SimulatedAgents(DirectApiClient api, BackgroundTasks tasks, String broker) {
    this.api = api;
    this.tasks = tasks;
    this.broker = broker;
    tasks.start(
        () ->
            api.watch(
                API + "/pubsubbrokers?fieldSelector=metadata.name=" + broker,
                (_, object) -> onBroker(object)));
    for (String kind : List.of("/topics", "/subscribers")) {
      tasks.start(
          () ->
              api.watch(API + kind + "?fieldSelector=spec.broker=" + broker, this::onDeclaration));
    }
  }

  /** Starts the agents that do not run yet, and waits until the broker is Ready with all. */
  void runOn(Map<String, String> podUidsByNode) {
    tasks.awaitUntil("the broker", () -> !report.fields().isEmpty());
    podUidsByNode.forEach(
        (node, podUid) -> {
          if (running.add(node)) {
            // From the range for benchmarks. No real agent has these peers, so nothing is sent
            // there.
            String address = "198.18.%d.%d".formatted(running.size() / 256, running.size() % 256);
            tasks.start(() -> runAgent(node, address, podUid));
          }
        });
    tasks.awaitUntil("the broker to be Ready", () -> readyNodes == running.size());
  }

  /** Waits until the object is Ready, and returns when its watch said so. */
  long awaitReady(String name) {
    tasks.awaitUntil(name + " to be Ready", () -> readyAtNanos.containsKey(name));
    return requireNonNull(readyAtNanos.get(name));
  }

  /** Waits until every node has written the latest report, and returns when the last did so. */
  long awaitReports() {
    tasks.awaitUntil(
        "all reports",
        () -> running.stream().allMatch(node -> report.equals(writtenByNode.get(node))));
    return lastReportNanos.get();
  }

  private void runAgent(String node, String address, String podUid) throws InterruptedException {
    while (true) {
      Report current = report;
      api.apply(
          API + "/brokernodes/" + broker + "." + node, brokerNode(node, address, podUid, current));
      lastReportNanos.accumulateAndGet(System.nanoTime(), Math::max);
      writtenByNode.put(node, current);
      Thread.sleep(REPORT_INTERVAL);
      current.superseded().await();
    }
  }

  private String brokerNode(String node, String address, String podUid, Report current) {
    return """
      {"apiVersion": "kerncast.io/v1alpha1", "kind": "BrokerNode",
       "metadata": {"name": "%1$s.%2$s", "labels": {"kerncast.io/broker": "%1$s"}},
       "spec": {"broker": "%1$s", "node": "%2$s", "address": "%3$s", "privileged": true},
       "status": {"podUid": "%4$s", "ready": true, "path": "TC", "addressPath": "TC",
         "interfaces": [{"name": "eth0", "hook": "TC", "reason": "simulated"}],
         "refusedOmitted": 0, "topicsOmitted": 0, "subscribersOmitted": 0, %5$s}}
      """
        .formatted(broker, node, address, podUid, current.fields());
  }

  private synchronized void onBroker(JsonNode object) {
    readyNodes = isReady(object) ? object.at("/status/readyNodes").asInt() : 0;
    JsonNode peers = object.at("/status/peers");
    // Only the complete list is reported. That shortens the joining, which is not measured.
    if (brokerFields.isEmpty() || peers.size() == running.size()) {
      String list =
          peers
              .valueStream()
              .map(peer -> peer.get("node").asText() + "=" + peer.get("address").asText())
              .collect(Collectors.joining(","));
      brokerFields =
          "\"brokerUid\": %s, \"brokerGeneration\": %s, \"peers\": \"%016x\""
              .formatted(object.at("/metadata/uid"), object.at("/metadata/generation"), hash(list));
      updateReport();
    }
  }

  private synchronized void onDeclaration(String event, JsonNode object) {
    JsonNode metadata = object.get("metadata");
    if (isReady(object)) {
      readyAtNanos.putIfAbsent(metadata.get("name").asText(), System.nanoTime());
    }
    var declared =
        new Declared(metadata.get("namespace").asText(), metadata.get("generation").asLong());
    declaredByUid.compute(
        metadata.get("uid").asText(), (_, _) -> event.equals("DELETED") ? null : declared);
    if (!brokerFields.isEmpty()) {
      updateReport();
    }
  }

  private void updateReport() {
    String fields =
        "%s, \"programmed\": \"%s\", \"programmedByNamespace\": \"%s\""
            .formatted(
                brokerFields,
                digest((uid, _) -> uid),
                digest((_, declared) -> declared.namespace()));
    Report former = report;
    if (!fields.equals(former.fields())) {
      report = new Report(fields, new CountDownLatch(1));
      former.superseded().countDown();
    }
  }

  /** As ProgrammedDigest, which these black-box tests do not link. */
  private String digest(BiFunction<String, Declared, String> bucketKey) {
    var sums = ByteBuffer.allocate(BUCKETS * Long.BYTES);
    declaredByUid.forEach(
        (uid, declared) -> {
          int offset =
              Math.floorMod(bucketKey.apply(uid, declared).hashCode(), BUCKETS) * Long.BYTES;
          sums.putLong(offset, sums.getLong(offset) + hash(uid + "/" + declared.generation()));
        });
    return Base64.getEncoder().encodeToString(sums.array());
  }

  private static boolean isReady(JsonNode object) {
    return object.at("/status/conditions/0/status").asText().equals("True");
  }

  private static long hash(String text) {
    try {
      return ByteBuffer.wrap(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)))
          .getLong();
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
