package io.kerncast.operator.index;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.NamespaceBuilder;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Condition;
import io.kerncast.crds.FilterReport;
import io.kerncast.crds.FilterStatus;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberReport;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import io.kerncast.crds.TopicStatus;
import io.kerncast.operator.Samples;
import io.kerncast.operator.agents.NodeCleanup;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class ClusterIndexTest {
  private final Set<ResourceKey> enqueued = new HashSet<>();
  private final ClusterIndex index = new ClusterIndex("system", enqueued::add);
  private final PubSubBroker broker = Samples.broker("{}");
  private final Topic prices = Samples.topic("prices", "market/prices");
  private final Subscriber risk = Samples.subscriber("risk", "market/prices", "[fd00::7]:9000");
  private final List<HasMetadata> declared = new ArrayList<>();

  @BeforeEach
  void addNodes() {
    index.add(Samples.node("a"));
    index.add(Samples.node("b"));
  }

  @Test
  void aTopicAppliedBeforeItsBrokerConverges() {
    declare(prices);
    assertThat(reason(prices)).isEqualTo("BrokerNotFound");
    enqueued.clear();
    index.add(broker);
    index.refresh();
    assertThat(enqueued).contains(ResourceKey.to(prices));
    assertThat(reason(prices)).isEqualTo("BrokerNotReady");
    startBroker();
    assertThat(reason(prices)).isEqualTo("Programmed");
    index.remove(broker);
    assertThat(reason(prices)).isEqualTo("BrokerNotFound");
  }

  @Test
  void aGenerationIsReadyOnlyOnceEveryNodeHasIt() {
    declare(prices);
    startBroker();
    Topic edited = Samples.nextGeneration(prices);
    assertThat(index.observe(edited)).isEmpty();
    index.update(prices, edited);
    declared.set(0, edited);
    report("a");
    assertThat(reason(edited)).isEqualTo("Pending");
    enqueued.clear();
    report("b");
    assertThat(enqueued).contains(ResourceKey.to(edited));
    assertThat(reason(edited)).isEqualTo("Programmed");
  }

  @Test
  void neighboursInABucketDoNotMakeReadyFlap() {
    declare(prices);
    startBroker();
    IntStream.range(0, 1000).forEach(i -> declare(Samples.topic("t" + i, "t" + i)));
    assertThat(reason(prices)).isEqualTo("Programmed");
  }

  @Test
  void whileOneAgentRestartsOldObjectsStayReadyAndNewOnesWait() {
    declare(prices);
    startBroker();
    enqueued.clear();
    index.remove(Samples.readyPod("b"));
    index.refresh();
    assertThat(enqueued).containsExactly(ResourceKey.to(broker));
    declare(risk);
    report("a");
    assertThat(reason(prices)).isEqualTo("Programmed");
    assertThat(reason(risk)).isEqualTo("BrokerNotReady");
    index.remove(Samples.readyPod("a"));
    assertThat(reason(prices)).isEqualTo("BrokerNotReady");
    assertThat(index.observe(broker).orElseThrow().peers()).isEqualTo(Samples.PEERS);
  }

  @Test
  void aRestartedOperatorTrustsTheStatusItWrote() {
    prices.setStatus(
        new TopicStatus(
            1,
            "market/prices",
            0,
            Hook.XDP,
            List.of(new Condition("Ready", "True", "Programmed", "", 1, ""))));
    startBroker();
    declare(prices, risk);
    assertThat(reason(prices)).isEqualTo("Programmed");
    assertThat(reason(risk)).isEqualTo("Pending");
  }

  @Test
  void theOlderTopicOwnsANameUntilItIsDeleted() {
    Topic younger = Samples.topic("a-copy", "market/prices");
    younger.getMetadata().setCreationTimestamp("2026-01-02T00:00:00Z");
    declare(younger, prices);
    startBroker();
    assertThat(reason(prices)).isEqualTo("Programmed");
    assertThat(observed(younger).ready().message()).startsWith("The older Topic team/prices");
    enqueued.clear();
    index.remove(prices);
    assertThat(enqueued).containsExactly(ResourceKey.to(younger));
    assertThat(reason(younger)).isEqualTo("Programmed");
  }

  @Test
  void subscribersAreDistinctAcceptedAddressesPlusUdpEndpoints() {
    Subscriber refused = Samples.subscriber("bad", "market/prices", "224.0.0.1:1");
    declare(
        prices,
        risk,
        refused,
        Samples.subscriber("same", "market/prices", "[FD00:0::7]:9000"),
        Samples.subscriber("other", "other", "10.0.0.1:1"));
    index.add(
        Samples.report(
            broker,
            "a",
            Hook.XDP,
            declared,
            List.of(new Refusal("uid-bad", 1, "BadAddress", "multicast")),
            List.of(TopicReport.of("market/prices", 3, 0, false, Hook.XDP))));
    report("b");
    startPods();
    assertThat(observed(prices).subscribers()).isEqualTo(4);
    assertThat(readyCondition(refused))
        .isEqualTo(
            new ConditionValue(
                "False",
                "BadAddress",
                "Refused on node a: multicast",
                ConditionValue.EventType.WARNING));

    index.remove(Samples.readyPod("a"));
    assertThat(reason(refused))
        .as("the refusing node is only restarting")
        .isEqualTo("BrokerNotReady");
  }

  @Test
  void pathFollowsTheNodesWithUdpSubscribers() {
    declare(prices);
    startBroker();
    index.add(Samples.report(broker, "b", Hook.TC, declared, List.of(), List.of()));
    assertThat(observed(prices).path()).isEqualTo(Hook.TC);
    report("a", TopicReport.of("market/prices", 1, 0, false, Hook.XDP));
    assertThat(observed(prices).path()).isEqualTo(Hook.XDP);
    report("a", TopicReport.of("market/prices", 0, 0, false, Hook.SOCKET));
    assertThat(observed(prices).path()).isEqualTo(Hook.SOCKET);
  }

  @Test
  void omittedRefusalsMakeReadinessUnknown() {
    declare(risk);
    startBroker();
    index.add(
        Samples.report(
            broker,
            "a",
            Hook.XDP,
            declared,
            IntStream.range(0, 257).mapToObj(i -> new Refusal("u" + i, 1, "Full", "")).toList(),
            List.of()));
    assertThat(readyCondition(risk).status()).isEqualTo("Unknown");
    report("a");
    assertThat(reason(risk)).isEqualTo("Programmed");
  }

  @Test
  void movingToAnotherBrokerLeavesNothingBehind() {
    declare(prices, risk);
    startBroker();
    Subscriber moved = Samples.nextGeneration(risk);
    moved.setSpec(
        new SubscriberSpec(
            "other", "market/prices", "10.0.0.1:1", null, null, null, null, null, null, null));
    index.update(risk, moved);
    assertThat(observed(prices).subscribers()).isZero();
    assertThat(reason(moved)).isEqualTo("BrokerNotFound");
  }

  @Test
  void oneChangeAmongTwentyThousandObjectsEnqueuesOnlyThoseItAffects() {
    declare(prices);
    IntStream.range(0, 10_000)
        .forEach(
            i ->
                declare(
                    Samples.topic("t" + i, "t" + i),
                    Samples.subscriber("s" + i, "t" + i, "10.0.0.1:1")));
    startBroker();
    enqueued.clear();
    declare(risk);
    report("a");
    report("b", TopicReport.of("t7", 1, 0, false, Hook.XDP));
    assertThat(enqueued)
        .containsExactlyInAnyOrder(
            ResourceKey.to(risk),
            ResourceKey.to(prices),
            new ResourceKey(Topic.class, "team", "t7"));
  }

  @Test
  void aReportedRangeCoversUsersTopicsAndEnqueuesOnlyThoseThatItChanges() {
    List<Topic> run =
        IntStream.range(1000, 6000).mapToObj(i -> Samples.topic("t" + i, "t" + i)).toList();
    run.forEach(this::declare);
    declare(prices);
    Topic made = Samples.topic("made", "t2000/udp");
    made.getMetadata().setNamespace("system");
    made.getMetadata().setLabels(Map.of("kerncast.io/origin", "udp"));
    index.add(made);
    startBroker();
    TopicReport first = TopicReport.of("t1000", 2, 1, false, Hook.TC);
    report("a", first.extendedThrough("t5998"));
    assertThat(List.of(prices, run.getFirst(), run.get(4998), run.getLast(), made))
        .extracting(topic -> observed(topic).subscribers() + " " + observed(topic).path())
        .containsExactly("0 XDP", "3 TC", "3 TC", "0 XDP", "0 XDP");

    enqueued.clear();
    report("a", first.extendedThrough("t5999"));
    assertThat(enqueued)
        .contains(ResourceKey.to(run.getLast()))
        .isSubsetOf(ResourceKey.to(broker), ResourceKey.to(made), ResourceKey.to(run.getLast()));
    report("a");
    assertThat(run).allMatch(topic -> enqueued.contains(ResourceKey.to(topic)));
  }

  @Test
  void endpointsOfServicesCountOnceThoughEveryNodeServesThem() {
    declare(prices, risk);
    startBroker();
    report("a", TopicReport.of("market/prices", 2, 3, false, Hook.TC));
    report("b", TopicReport.of("market/prices", 1, 3, false, Hook.TC));
    assertThat(observed(prices).subscribers()).isEqualTo(6);
  }

  @Test
  void aTopicInAnExcludedNamespaceOwnsNoNameAndDelaysNoOther() {
    broker.setSpec(Samples.broker("{access: {namespaces: {matchLabels: {tier: a}}}}").getSpec());
    index.add(namespace("team", "a"));
    Topic intruder = Samples.topic("intruder", "market/prices");
    intruder.getMetadata().setNamespace("other");
    index.add(intruder);
    index.add(namespace("other", "b"));
    declare(prices);
    startBroker();
    assertThat(reason(intruder)).isEqualTo("NamespaceExcluded");
    assertThat(reason(prices)).isEqualTo("Programmed");

    enqueued.clear();
    index.add(namespace("other", "a"));
    assertThat(enqueued).contains(ResourceKey.to(intruder), ResourceKey.to(prices));
    assertThat(reason(intruder)).isEqualTo("Pending");
    assertThat(reason(prices)).isEqualTo("NameConflict");
  }

  @Test
  void anAutoCreatedTopicNeedsNoAgentAndIsSupersededByAUsersTopic() {
    Topic made = Samples.topic("made", "market/prices");
    made.getMetadata().setNamespace("system");
    made.getMetadata().setLabels(Map.of("kerncast.io/origin", "udp"));
    startBroker();
    report("a", TopicReport.of("market/prices", 1, 0, true, Hook.XDP));
    index.add(made);
    assertThat(reason(made)).isEqualTo("Programmed");
    assertThat(index.observe(broker).orElseThrow().udp().inUse()).containsExactly("market/prices");

    enqueued.clear();
    declare(prices);
    assertThat(enqueued).contains(ResourceKey.to(broker));
    assertThat(reason(prices)).isEqualTo("Pending");
    assertThat(index.observe(broker).orElseThrow().udp())
        .isEqualTo(new UdpTopicUsage(Set.of(), Map.of("made", "market/prices"), Set.of("made")));
  }

  @Test
  void oneNamespacesChurnDoesNotKeepAnothersObjectsPendingUnlessAnAgentIsOlder() {
    startBroker();
    IntStream.range(0, 1000)
        .forEach(i -> index.add(Samples.in("noisy", Samples.topic("t" + i, "t" + i))));
    declare(prices);
    report("a");
    send("b", Samples.olderReportOf(broker, "b", declared));
    assertThat(reason(prices)).isEqualTo("Pending");
    report("b");
    assertThat(reason(prices)).isEqualTo("Programmed");
  }

  @Test
  void omittedRefusalsAffectOnlyTheNamespaceAtFaultWhichIsNamed() {
    Subscriber bad = Samples.in("noisy", Samples.serviceSubscriber("bad", "x"));
    declare(prices, bad);
    startBroker();
    enqueued.clear();
    send(
        "a",
        Samples.reportOf(broker, "a", declared)
            .refused(
                Map.of(
                    "noisy",
                    IntStream.range(0, 300)
                        .mapToObj(i -> new Refusal("u" + i, 1, "Full", ""))
                        .toList())));
    assertThat(reason(prices)).isEqualTo("Programmed");
    assertThat(reason(bad)).isEqualTo("RefusalsOmitted");
    assertThat(readyCondition(bad).message()).contains("namespace noisy");
    assertThat(index.observe(broker).orElseThrow().agents().degraded().message())
        .contains("namespace noisy");
    assertThat(enqueued).containsExactlyInAnyOrder(ResourceKey.to(broker), ResourceKey.to(bad));
  }

  @Test
  void aWideFilterChangesTheBrokersStatusAndNoTopics() {
    declare(prices);
    startBroker();
    enqueued.clear();
    send(
        "a",
        Samples.reportOf(broker, "a", declared)
            .filters(List.of(new FilterReport("#", 2, 1, Hook.XDP))));
    send(
        "b",
        Samples.reportOf(broker, "b", declared)
            .filters(List.of(new FilterReport("#", 3, 1, Hook.TC))));
    assertThat(index.observe(broker).orElseThrow().filters())
        .containsExactly(new FilterStatus("#", 6, Hook.TC));
    assertThat(enqueued).containsExactly(ResourceKey.to(broker));
  }

  @Test
  void aNodeThatBypassesTheHooksCountsForThePathWithoutSubscribers() {
    declare(prices);
    startBroker();
    report("a", TopicReport.of("market/prices", 1, 0, false, Hook.XDP));
    report("b", TopicReport.of("market/prices", 0, 0, false, Hook.SOCKET));
    assertThat(observed(prices).path()).isEqualTo(Hook.XDP);
    report("b", new TopicReport("market/prices", 0, 0, false, Hook.SOCKET, true, null));
    assertThat(observed(prices).path()).isEqualTo(Hook.SOCKET);
  }

  @Test
  void aSubscribersEndpointsAreKnownOnlyIfEveryNodeListsThem() {
    Subscriber web = Samples.serviceSubscriber("web", "x");
    declare(web, risk);
    startBroker();
    assertThat(endpoints(web)).isZero();
    for (String node : List.of("a", "b")) {
      send(
          node,
          Samples.reportOf(broker, node, declared)
              .subscribers(Map.of("team", List.of(new SubscriberReport("uid-web", 2, 3)))));
    }
    assertThat(endpoints(web)).isEqualTo(7);
    send(
        "b",
        Samples.reportOf(broker, "b", declared)
            .subscribers(
                Map.of(
                    "team",
                    IntStream.rangeClosed(0, NodeReport.MAX_SUBSCRIBERS)
                        .mapToObj(i -> new SubscriberReport("u" + i, 1, 0))
                        .toList())));
    assertThat(endpoints(web)).isNull();
    send("b", Samples.olderReportOf(broker, "b", declared));
    assertThat(endpoints(web)).isNull();
    assertThat(endpoints(risk)).isEqualTo(1);
  }

  @Test
  void aSubscriberOfATopicsObjectNameIsWarnedUntilATopicHasThatNameOnTheWire() {
    Subscriber mistaken = Samples.subscriber("mistaken", "prices", "10.0.0.1:1");
    declare(mistaken, prices);
    startBroker();
    assertThat(index.observe(mistaken).orElseThrow().conditions().get(Condition.DEGRADED))
        .matches(ConditionReason.TOPIC_NAME_MISMATCH::matches)
        .matches(
            value -> value.message().startsWith("Topic team/prices has the name market/prices"));
    declare(Samples.topic("other", "prices"));
    assertThat(index.observe(mistaken).orElseThrow().conditions())
        .containsOnlyKeys(Condition.READY);
  }

  @Test
  void aNewTopicDoesNotWaitForALostNodeWhichStaysAPeer() {
    startBroker();
    declare(prices);
    send("a", Samples.reportOf(broker, "a", declared).silentPeers(List.of("b")));
    assertThat(reason(prices)).isEqualTo("Programmed");
    assertThat(index.observe(broker).orElseThrow().peers()).isEqualTo(Samples.PEERS);
  }

  @Test
  void aMembersReportDoesNotRefreshTheIndexButNoCleanupRestsOnAnOldAnswer() {
    declare(prices);
    startBroker();
    BrokerNode report = Samples.report(broker, "b", Hook.XDP, declared, List.of(), List.of());
    index.remove(Samples.node("b"));
    index.remove(Samples.readyPod("b"));
    enqueued.clear();
    assertThat(index.cleanupOf(report)).isEmpty();
    index.refresh();
    assertThat(enqueued).contains(ResourceKey.to(report));
    assertThat(index.cleanupOf(report)).contains(NodeCleanup.DELETE_REPORT);
    index.add(Samples.node("b"));
    assertThat(index.cleanupOf(report)).isEmpty();
  }

  private void send(String node, NodeReport.Builder report) {
    index.add(
        BrokerNode.of(
            broker,
            Samples.peer(node),
            report
                .interfaces(List.of(new InterfaceReport("eth0", Hook.XDP, "the driver said so")))
                .build()));
  }

  private @Nullable Integer endpoints(Subscriber subscriber) {
    return index.observe(subscriber).orElseThrow().endpoints();
  }

  private static Namespace namespace(String name, String tier) {
    return new NamespaceBuilder()
        .withNewMetadata()
        .withName(name)
        .addToLabels("tier", tier)
        .endMetadata()
        .build();
  }

  private ConditionValue readyCondition(Subscriber subscriber) {
    return index.observe(subscriber).orElseThrow().conditions().get(Condition.READY);
  }

  private void declare(HasMetadata... objects) {
    for (HasMetadata object : objects) {
      declared.add(object);
      index.add(object);
    }
  }

  private void startBroker() {
    report("a");
    report("b");
    startPods();
  }

  private void startPods() {
    List.of(broker, Samples.daemonSet(broker, 2, 2), Samples.readyPod("a"), Samples.readyPod("b"))
        .forEach(index::add);
    index.refresh();
  }

  private void report(String node, TopicReport... topics) {
    index.add(Samples.report(broker, node, Hook.XDP, declared, List.of(), List.of(topics)));
  }

  private ObservedTopic observed(Topic topic) {
    return index.observe(topic).orElseThrow();
  }

  private String reason(Topic topic) {
    return observed(topic).ready().reason();
  }

  private String reason(Subscriber subscriber) {
    return readyCondition(subscriber).reason();
  }
}
