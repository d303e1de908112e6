package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.broker.BrokerStatus;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.TopicReport;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class NodeReportBuilderTest {
  @Test
  void tenThousandTopicsMergeIntoOneRangeOnEachSideOfAnOmittedTopic() {
    List<TopicState> topics =
        IntStream.range(10_000, 20_000)
            .mapToObj(i -> topic("t" + i, i == 15_000 ? 0 : 1, true, false))
            .toList();
    TopicReport first = TopicReport.of("t10000", 1, 0, false, Hook.TC);
    TopicReport second = TopicReport.of("t15001", 1, 0, false, Hook.TC);
    assertThat(report(List.of(), topics).topics())
        .containsExactly(first.extendedThrough("t14999"), second.extendedThrough("t19999"));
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
    Refusal port = new Refusal("z", 1, "PortInUse", "");
    NodeReport report =
        report(
            Stream.concat(
                    IntStream.range(0, 300)
                        .mapToObj(i -> new Refusal("a" + i, 1, "NameConflict", "")),
                    Stream.of(port))
                .toList(),
            List.of());
    assertThat(report.refused()).containsExactly(port);
    assertThat(report.refusedOmitted()).isZero();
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

  private static NodeReport report(List<Refusal> refusals, List<TopicState> topics) {
    PubSubBroker broker = PubSubBroker.named("default");
    broker.getMetadata().setUid("uid");
    broker.getMetadata().setGeneration(1L);
    return new NodeReportBuilder("", new ProgrammedDigest().encode(), List.of(), Set.of("of-pods"))
        .report(broker, "pod", new BrokerStatus(Hook.XDP, List.of(), List.of(), refusals, topics));
  }
}
