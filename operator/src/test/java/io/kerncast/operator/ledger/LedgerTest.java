package io.kerncast.operator.ledger;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.NamespaceBuilder;
import io.kerncast.crds.Condition;
import io.kerncast.crds.Hook;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import io.kerncast.crds.TopicStatus;
import io.kerncast.operator.Samples;
import io.kerncast.operator.fleet.Verdict;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class LedgerTest {
  private final Set<Ref> woken = new HashSet<>();
  private final Ledger ledger = new Ledger("system", woken::add);
  private final PubSubBroker broker = Samples.broker("{}");
  private final Topic prices = Samples.topic("prices", "market/prices");
  private final Subscriber risk = Samples.subscriber("risk", "market/prices", "[fd00::7]:9000");
  private final List<HasMetadata> declared = new ArrayList<>();

  @BeforeEach
  void addNodes() {
    ledger.add(Samples.node("a"));
    ledger.add(Samples.node("b"));
  }

  @Test
  void aTopicAppliedBeforeItsBrokerConverges() {
    declare(prices);
    assertThat(reason(prices)).isEqualTo("BrokerNotFound");
    woken.clear();
    ledger.add(broker);
    assertThat(woken).contains(Ref.to(prices));
    assertThat(reason(prices)).isEqualTo("BrokerNotReady");
    startBroker();
    assertThat(reason(prices)).isEqualTo("Programmed");
    ledger.remove(broker);
    assertThat(reason(prices)).isEqualTo("BrokerNotFound");
  }

  @Test
  void aGenerationIsReadyOnlyOnceEveryNodeHasIt() {
    declare(prices);
    startBroker();
    Topic edited = Samples.nextGeneration(prices);
    assertThat(ledger.factsOf(edited)).isEmpty();
    ledger.update(prices, edited);
    declared.set(0, edited);
    report("a");
    assertThat(reason(edited)).isEqualTo("Pending");
    woken.clear();
    report("b");
    assertThat(woken).contains(Ref.to(edited));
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
    woken.clear();
    ledger.remove(Samples.readyPod("b"));
    assertThat(woken).containsExactly(Ref.to(broker));
    declare(risk);
    report("a");
    assertThat(reason(prices)).isEqualTo("Programmed");
    assertThat(reason(risk)).isEqualTo("BrokerNotReady");
    ledger.remove(Samples.readyPod("a"));
    assertThat(reason(prices)).isEqualTo("BrokerNotReady");
    assertThat(ledger.factsOf(broker).orElseThrow().peers()).isEqualTo(Samples.PEERS);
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
  void theOlderClaimOnANameWinsUntilItGoes() {
    Topic younger = Samples.topic("a-copy", "market/prices");
    younger.getMetadata().setCreationTimestamp("2026-01-02T00:00:00Z");
    declare(younger, prices);
    startBroker();
    assertThat(reason(prices)).isEqualTo("Programmed");
    assertThat(facts(younger).ready().message()).startsWith("The older Topic team/prices");
    woken.clear();
    ledger.remove(prices);
    assertThat(woken).containsExactly(Ref.to(younger));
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
    ledger.add(
        Samples.report(
            broker,
            "a",
            Hook.XDP,
            declared,
            List.of(new Refusal("uid-bad", 1, "BadAddress", "multicast")),
            List.of(TopicReport.of("market/prices", 3, 0, false, Hook.XDP))));
    report("b");
    startPods();
    assertThat(facts(prices).subscribers()).isEqualTo(4);
    assertThat(verdict(refused))
        .isEqualTo(
            new Verdict(
                "False", "BadAddress", "Refused on node a: multicast", Verdict.Notice.WARNING));

    ledger.remove(Samples.readyPod("a"));
    assertThat(reason(refused))
        .as("the refusing node is only restarting")
        .isEqualTo("BrokerNotReady");
  }

  @Test
  void pathFollowsTheNodesWithUdpSubscribers() {
    declare(prices);
    startBroker();
    ledger.add(Samples.report(broker, "b", Hook.TC, declared, List.of(), List.of()));
    assertThat(facts(prices).path()).isEqualTo(Hook.TC);
    report("a", TopicReport.of("market/prices", 1, 0, false, Hook.XDP));
    assertThat(facts(prices).path()).isEqualTo(Hook.XDP);
    report("a", TopicReport.of("market/prices", 0, 0, false, Hook.SOCKET));
    assertThat(facts(prices).path()).isEqualTo(Hook.SOCKET);
  }

  @Test
  void omittedRefusalsMakeReadinessUnknown() {
    declare(risk);
    startBroker();
    ledger.add(
        Samples.report(
            broker,
            "a",
            Hook.XDP,
            declared,
            IntStream.range(0, 257).mapToObj(i -> new Refusal("u" + i, 1, "Full", "")).toList(),
            List.of()));
    assertThat(verdict(risk).status()).isEqualTo("Unknown");
    report("a");
    assertThat(reason(risk)).isEqualTo("Programmed");
  }

  @Test
  void movingToAnotherBrokerLeavesNothingBehind() {
    declare(prices, risk);
    startBroker();
    Subscriber moved = Samples.nextGeneration(risk);
    moved.setSpec(
        new SubscriberSpec("other", "market/prices", "10.0.0.1:1", null, null, null, null));
    ledger.update(risk, moved);
    assertThat(facts(prices).subscribers()).isZero();
    assertThat(reason(moved)).isEqualTo("BrokerNotFound");
  }

  @Test
  void oneChangeAmongTwentyThousandObjectsWakesOnlyThoseItConcerns() {
    declare(prices);
    IntStream.range(0, 10_000)
        .forEach(
            i ->
                declare(
                    Samples.topic("t" + i, "t" + i),
                    Samples.subscriber("s" + i, "t" + i, "10.0.0.1:1")));
    startBroker();
    woken.clear();
    declare(risk);
    report("a");
    report("b", TopicReport.of("t7", 1, 0, false, Hook.XDP));
    assertThat(woken)
        .containsExactlyInAnyOrder(
            Ref.to(broker), Ref.to(risk), Ref.to(prices), new Ref(Topic.class, "team", "t7"));
  }

  @Test
  void aRunStandsForTheUsersTopicsInItAndWakesOnlyThoseThatItChanges() {
    List<Topic> run =
        IntStream.range(1000, 6000).mapToObj(i -> Samples.topic("t" + i, "t" + i)).toList();
    run.forEach(this::declare);
    declare(prices);
    Topic made = Samples.topic("made", "t2000/udp");
    made.getMetadata().setNamespace("system");
    made.getMetadata().setLabels(Map.of("kerncast.io/origin", "udp"));
    ledger.add(made);
    startBroker();
    TopicReport first = TopicReport.of("t1000", 2, 1, false, Hook.TC);
    report("a", first.extendedThrough("t5998"));
    assertThat(List.of(prices, run.getFirst(), run.get(4998), run.getLast(), made))
        .extracting(topic -> facts(topic).subscribers() + " " + facts(topic).path())
        .containsExactly("0 XDP", "3 TC", "3 TC", "0 XDP", "0 XDP");

    woken.clear();
    report("a", first.extendedThrough("t5999"));
    assertThat(woken)
        .contains(Ref.to(run.getLast()))
        .isSubsetOf(Ref.to(broker), Ref.to(made), Ref.to(run.getLast()));
    report("a");
    assertThat(run).allMatch(topic -> woken.contains(Ref.to(topic)));
  }

  @Test
  void endpointsOfServicesCountOnceThoughEveryNodeServesThem() {
    declare(prices, risk);
    startBroker();
    report("a", TopicReport.of("market/prices", 2, 3, false, Hook.TC));
    report("b", TopicReport.of("market/prices", 1, 3, false, Hook.TC));
    assertThat(facts(prices).subscribers()).isEqualTo(6);
  }

  @Test
  void anExcludedNamespaceClaimsNoNameAndHoldsNobodyUp() {
    broker.setSpec(Samples.broker("{access: {namespaces: {matchLabels: {tier: a}}}}").getSpec());
    ledger.add(namespace("team", "a"));
    Topic intruder = Samples.topic("intruder", "market/prices");
    intruder.getMetadata().setNamespace("other");
    ledger.add(intruder);
    ledger.add(namespace("other", "b"));
    declare(prices);
    startBroker();
    assertThat(reason(intruder)).isEqualTo("NamespaceExcluded");
    assertThat(reason(prices)).isEqualTo("Programmed");

    woken.clear();
    ledger.add(namespace("other", "a"));
    assertThat(woken).contains(Ref.to(intruder), Ref.to(prices));
    assertThat(reason(intruder)).isEqualTo("Pending");
    assertThat(reason(prices)).isEqualTo("NameConflict");
  }

  @Test
  void aTopicMadeForUdpNeedsNoAgentAndGivesWayToAUsers() {
    Topic made = Samples.topic("made", "market/prices");
    made.getMetadata().setNamespace("system");
    made.getMetadata().setLabels(Map.of("kerncast.io/origin", "udp"));
    startBroker();
    report("a", TopicReport.of("market/prices", 1, 0, true, Hook.XDP));
    ledger.add(made);
    assertThat(reason(made)).isEqualTo("Programmed");
    assertThat(ledger.factsOf(broker).orElseThrow().udp().inUse()).containsExactly("market/prices");

    woken.clear();
    declare(prices);
    assertThat(woken).contains(Ref.to(broker));
    assertThat(reason(prices)).isEqualTo("Pending");
    assertThat(ledger.factsOf(broker).orElseThrow().udp())
        .isEqualTo(new UdpFacts(Set.of(), Map.of("made", "market/prices"), Set.of("made")));
  }

  private static Namespace namespace(String name, String tier) {
    return new NamespaceBuilder()
        .withNewMetadata()
        .withName(name)
        .addToLabels("tier", tier)
        .endMetadata()
        .build();
  }

  private Verdict verdict(Subscriber subscriber) {
    return ledger.verdictsOn(subscriber).orElseThrow().get(Condition.READY);
  }

  private void declare(HasMetadata... objects) {
    for (HasMetadata object : objects) {
      declared.add(object);
      ledger.add(object);
    }
  }

  private void startBroker() {
    report("a");
    report("b");
    startPods();
  }

  private void startPods() {
    List.of(broker, Samples.daemonSet(broker, 2, 2), Samples.readyPod("a"), Samples.readyPod("b"))
        .forEach(ledger::add);
  }

  private void report(String node, TopicReport... topics) {
    ledger.add(Samples.report(broker, node, Hook.XDP, declared, List.of(), List.of(topics)));
  }

  private TopicFacts facts(Topic topic) {
    return ledger.factsOf(topic).orElseThrow();
  }

  private String reason(Topic topic) {
    return facts(topic).ready().reason();
  }

  private String reason(Subscriber subscriber) {
    return verdict(subscriber).reason();
  }
}
