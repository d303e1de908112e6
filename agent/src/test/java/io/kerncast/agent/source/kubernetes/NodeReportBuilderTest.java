package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.broker.BrokerStatus;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.SubscriberReport;
import io.kerncast.crds.TopicReport;
import io.kerncast.crds.TopicSpec;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class NodeReportBuilderTest {
  @Test
  void aNamespaceWithTooManyTopicsCrowdsOutNoOther() {
    List<TopicState> topics =
        Stream.concat(IntStream.range(0, 5000).mapToObj(i -> "a" + i), Stream.of("quiet"))
            // Neighbours have different counts, so they form no range.
            .map(name -> topic(name, name.charAt(name.length() - 1), true, false))
            .toList();
    NodeReport report = report(List.of(), topics);
    assertThat(report.topics())
        .extracting(TopicReport::name)
        .hasSize(NodeReport.MAX_TOPICS)
        .contains("quiet");
    assertThat(report.topicsOmitted()).isEqualTo(5001 - NodeReport.MAX_TOPICS);
  }

  @Test
  void aSubscribersEndpointsAreCountedByWhoServesThem() {
    assertThat(report(List.of(), List.of()).subscribers())
        .containsExactly(new SubscriberReport("s", 1, 2));
  }

  @Test
  void aNamespaceWithTooManyRefusalsIsNamedAndCrowdsOutNoOther() {
    NodeReport report =
        report(
            Stream.concat(
                    IntStream.range(0, 300)
                        .mapToObj(i -> refusal("a" + i, "flood", RefusalReason.PORT_IN_USE)),
                    Stream.of(refusal("z", "team", RefusalReason.PORT_IN_USE)))
                .toList(),
            List.of());
    assertThat(report.refused()).extracting(Refusal::uid).contains("z");
    assertThat(report.refusedOmittedIn()).containsExactly("flood");
  }

  @Test
  void anUndeclaredNameIsListedIfAClientUsesItButNotIfOnlyAFilterMatchesIt() {
    List<TopicState> topics =
        List.of(
            topic("filtered", 1, false, false),
            topic("named", 2, false, true),
            topic("of-pods", 1, false, false));
    assertThat(report(List.of(), topics).topics())
        .containsExactly(
            TopicReport.of("named", 2, 0, true, Hook.TC),
            TopicReport.of("of-pods", 1, 0, false, Hook.TC));
  }

  @Test
  void nameConflictsCrowdOutNoOtherRefusal() {
    RefusedResource port = refusal("z", "team", RefusalReason.PORT_IN_USE);
    NodeReport report =
        report(
            Stream.concat(
                    IntStream.range(0, 300)
                        .mapToObj(i -> refusal("a" + i, "team", RefusalReason.NAME_CONFLICT)),
                    Stream.of(port))
                .toList(),
            List.of());
    assertThat(report.refused()).containsExactly(port.toReport());
    assertThat(report.refusedOmitted()).isZero();
  }

  @Test
  void aTopicWhosePublishesMissTheHooksIsListedWithoutASubscriberHere() {
    var missed =
        new TopicState(
            "t", 0, 0, 0, 1, true, false, false, false, Optional.of(Hook.TC), Hook.SOCKET);
    assertThat(report(List.of(), List.of(missed)).topics())
        .containsExactly(new TopicReport("t", 0, 0, false, Hook.SOCKET, true, null));
  }

  @Test
  void moreTopicsThanFitAreMergedIntoRangesIfTheyAreServedAlike() {
    NodeReport report =
        report(
            List.of(),
            IntStream.range(10_000, 20_000).mapToObj(i -> topic("t" + i, 1, true, true)).toList());
    assertThat(report.topics())
        .containsExactly(TopicReport.of("t10000", 1, 0, false, Hook.TC).extendedThrough("t19999"));
    assertThat(report.topicsOmitted()).isZero();
  }

  private static TopicState topic(String name, int clients, boolean declared, boolean usedOverUdp) {
    return new TopicState(
        name,
        clients,
        0,
        0,
        0,
        declared,
        false,
        usedOverUdp,
        false,
        Optional.of(Hook.TC),
        Hook.XDP);
  }

  private static RefusedResource refusal(String id, String namespace, RefusalReason reason) {
    return new RefusedResource(
        new DeclaredTopic(id, 1, id, namespace, 0, id, TopicSpec.DEFAULTS), reason, "");
  }

  private static NodeReport report(List<RefusedResource> refusals, List<TopicState> topics) {
    PubSubBroker broker = PubSubBroker.named("default");
    broker.getMetadata().setUid("uid");
    broker.getMetadata().setGeneration(1L);
    Set<DeclaredSubscriber.Target> targets =
        IntStream.of(1, 2, 3)
            .mapToObj(
                port ->
                    new DeclaredSubscriber.Target(
                        Endpoints.parse("10.0.0.2:" + port), port == 1, true))
            .collect(Collectors.toSet());
    var subscriber =
        new DeclaredSubscriber(
            "s",
            1,
            "s",
            "team",
            0,
            "of-pods",
            Format.FRAMED,
            Delivery.ALL,
            CopyOptions.PLAIN,
            null,
            targets);
    return new NodeReportBuilder(List.of(), List.of(subscriber), () -> Map.of("quiet", "team"))
        .report(
            broker,
            "pod",
            new BrokerStatus(Hook.XDP, List.of(), List.of(), refusals, topics, List.of(), Map.of()))
        .build();
  }
}
