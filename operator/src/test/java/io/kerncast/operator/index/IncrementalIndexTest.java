package io.kerncast.operator.index;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.FilterReport;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberReport;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.Samples;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.SequencedSet;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Makes random changes, reconciles only what they enqueue, and compares with a rebuilt index. */
class IncrementalIndexTest {
  private static final List<String> NODES = List.of("a", "b", "c");
  private static final List<String> NAMESPACES = List.of("team", "other");
  private static final List<String> NAMES = List.of("t0", "t1", "t2", "t3", "t4");
  private static final List<Hook> HOOKS = List.of(Hook.values());
  private static final String PEERS = Peer.digest(NODES.stream().map(Samples::peer).toList());

  private final PubSubBroker broker = Samples.broker("{}");
  private final Map<ResourceKey, HasMetadata> objects = new LinkedHashMap<>();
  private final Map<ResourceKey, Object> written = new HashMap<>();
  private final SequencedSet<ResourceKey> queue = new LinkedHashSet<>();
  private final ClusterIndex index = new ClusterIndex("system", queue::add);
  private final Map<String, Long> healthSeeds = new HashMap<>();
  private final Random random = new Random();
  private int uids;

  static IntStream seeds() {
    return IntStream.range(0, Integer.getInteger("kerncast.seeds", 20));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void theWrittenStatusesAreThoseOfAnIndexBuiltFromScratch(int seed) {
    random.setSeed(seed);
    put(broker);
    put(Samples.daemonSet(broker, NODES.size(), NODES.size()));
    for (int round = 0; round < 10; round++) {
      for (int step = 0; step < 30; step++) {
        change();
        if (random.nextBoolean()) {
          reconcile();
          assertThat(written).as("statuses, if no wake-up is lost").isEqualTo(statuses(index));
        }
      }
      // Whether an object is confirmed depends on the past, until all nodes have caught up.
      for (String node : NODES) {
        put(Samples.node(node));
        put(Samples.readyPod(node));
        report(node);
      }
      reconcile();
      var rebuilt = new ClusterIndex("system", _ -> {});
      objects.values().forEach(rebuilt::add);
      assertThat(written).isEqualTo(statuses(rebuilt));
    }
  }

  private void change() {
    String node = pick(NODES);
    String name = pick(NAMES);
    switch (random.nextInt(16)) {
      case 0, 1 -> declare(Samples.topic(name, pick(NAMES)));
      case 2 -> declare(Samples.subscriber(name, pick(NAMES), "10.0.0.1:" + random.nextInt(1, 3)));
      case 3 -> declare(Samples.serviceSubscriber(name, pick(NAMES)));
      case 4 -> declared().stream().filter(_ -> random.nextInt(4) == 0).forEach(this::delete);
      case 5 ->
          declared().stream()
              .filter(_ -> random.nextInt(4) == 0)
              .map(Samples::nextGeneration)
              .forEach(this::put);
      case 6 -> put(random.nextInt(3) == 0 ? Samples.pod(node, "{}") : Samples.readyPod(node));
      case 7 ->
          put(
              random.nextInt(3) == 0
                  ? Samples.node(node, Samples.unreachable("NoExecute"))
                  : Samples.node(node));
      case 8, 9 -> {
        healthSeeds.put(node, random.nextLong());
        report(node);
      }
      default -> report(node);
    }
  }

  /**
   * The node's health stays as it was until its seed changes, so most reports take the fast path.
   */
  private void report(String node) {
    var health = new Random(healthSeeds.getOrDefault(node, 0L));
    boolean isOlder = health.nextInt(4) == 0;
    Map<String, List<Refusal>> refused = new HashMap<>();
    Map<String, List<SubscriberReport>> subscribers = new HashMap<>();
    for (HasMetadata object : declared()) {
      ObjectMeta metadata = object.getMetadata();
      if (random.nextInt(8) == 0) {
        refused
            .computeIfAbsent(metadata.getNamespace(), _ -> new ArrayList<>())
            .add(new Refusal(metadata.getUid(), metadata.getGeneration(), "Full", ""));
      }
      if (!isOlder && random.nextBoolean()) {
        subscribers
            .computeIfAbsent(metadata.getNamespace(), _ -> new ArrayList<>())
            .add(new SubscriberReport(metadata.getUid(), random.nextInt(3), random.nextInt(3)));
      }
    }
    if (health.nextInt(5) == 0) {
      IntStream.rangeClosed(0, NodeReport.MAX_REFUSED)
          .forEach(
              i ->
                  refused
                      .computeIfAbsent("other", _ -> new ArrayList<>())
                      .add(new Refusal("gone-" + i, 1, "Full", "")));
    }
    List<TopicReport> topics = new ArrayList<>();
    for (String name : NAMES) {
      if (random.nextInt(3) == 0) {
        topics.add(
            new TopicReport(
                name,
                random.nextInt(2),
                random.nextInt(3),
                random.nextInt(4) == 0,
                pick(HOOKS),
                random.nextInt(6) == 0,
                null));
      }
    }
    if (isOlder && !topics.isEmpty()) {
      topics.add(topics.removeLast().extendedThrough(NAMES.getLast()));
    }
    NodeReport report =
        (isOlder
                ? Samples.olderReportOf(broker, node, declared())
                : Samples.reportOf(broker, node, declared()))
            .peers(PEERS)
            .path(HOOKS.get(health.nextInt(HOOKS.size())))
            .addressPath(HOOKS.get(health.nextInt(HOOKS.size())))
            .silentPeers(
                NODES.stream()
                    .filter(peer -> health.nextInt(3) == 0 && !peer.equals(node))
                    .toList())
            .refused(refused)
            .subscribers(subscribers)
            .topics(topics)
            .filters(
                random.nextInt(4) == 0
                    ? List.of(new FilterReport("#", random.nextInt(3), 1, pick(HOOKS)))
                    : List.of())
            .build();
    put(BrokerNode.of(broker, Samples.peer(node), report));
  }

  private void declare(HasMetadata object) {
    object.getMetadata().setUid("uid-" + uids++);
    put(Samples.in(pick(NAMESPACES), object));
  }

  private void put(HasMetadata object) {
    objects.put(ResourceKey.to(object), object);
    index.add(object);
  }

  private void delete(HasMetadata object) {
    objects.remove(ResourceKey.to(object));
    written.remove(ResourceKey.to(object));
    index.remove(object);
  }

  private List<HasMetadata> declared() {
    return objects.values().stream().filter(Declaration.class::isInstance).toList();
  }

  private void reconcile() {
    while (!queue.isEmpty()) {
      ResourceKey key = queue.removeFirst();
      Optional.ofNullable(objects.get(key))
          .flatMap(object -> statusOf(object, index))
          .ifPresent(status -> written.put(key, status));
    }
  }

  private Map<ResourceKey, Object> statuses(ClusterIndex from) {
    Map<ResourceKey, Object> statuses = new HashMap<>();
    objects.forEach(
        (key, object) -> statusOf(object, from).ifPresent(status -> statuses.put(key, status)));
    return statuses;
  }

  private static Optional<?> statusOf(HasMetadata object, ClusterIndex from) {
    return switch (object) {
      case Topic topic -> from.observe(topic);
      case Subscriber subscriber -> from.observe(subscriber);
      case PubSubBroker broker ->
          from.observe(broker)
              .map(
                  seen ->
                      List.of(
                          seen.agents().ready(),
                          seen.agents().degraded(),
                          seen.agents().readyNodes(),
                          seen.agents().lostNodes(),
                          seen.agents().path(),
                          seen.peers(),
                          seen.filters(),
                          seen.udp()));
      default -> Optional.empty();
    };
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
