package io.kerncast.operator.edge;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerPort;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.ServicePort;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.apps.StatefulSetStatusBuilder;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.Samples;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.status.ConditionValue;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EdgeResourcesTest {
  @Test
  void anEdgeRunsBesideAnAgentAndIsNotTakenForOne() {
    PubSubBroker broker =
        Samples.broker("{port: 5000, nodeSelector: {a: b}, tolerations: [{key: k}], edge: {}}");
    var agent = AgentDaemonSet.of(broker, Samples.SETTINGS).getSpec().getTemplate();
    var edge = statefulSet(broker).getSpec().getTemplate();
    PodSpec pod = edge.getSpec();
    assertThat(pod.getNodeSelector()).isEqualTo(agent.getSpec().getNodeSelector());
    assertThat(pod.getTolerations()).isEqualTo(agent.getSpec().getTolerations());
    assertThat(
            pod.getAffinity()
                .getPodAffinity()
                .getRequiredDuringSchedulingIgnoredDuringExecution()
                .getFirst()
                .getLabelSelector()
                .getMatchLabels())
        .isEqualTo(agent.getMetadata().getLabels());
    assertThat(pod.getContainers().getFirst().getArgs()).contains("--broker=[$(NODE_IP)]:5000");
    assertThat(edge.getMetadata().getLabels()).doesNotContainKey(Kerncast.BROKER_LABEL);
  }

  @Test
  void requireTlsLeavesNoPlainPortInThePodOrAService() {
    PubSubBroker broker = Samples.broker("{edge: {tlsSecret: t, requireTls: true}}");
    Container container =
        statefulSet(broker).getSpec().getTemplate().getSpec().getContainers().getFirst();
    assertThat(container.getArgs())
        .contains("--tls-listen=:8883")
        .noneMatch(word -> word.startsWith("--listen"));
    assertThat(container.getPorts())
        .extracting(ContainerPort::getContainerPort)
        .containsExactly(8883, 8080);
    assertThat(
            List.of(
                EdgeServices.main(broker, broker.getSpec().edge(), "system"),
                EdgeServices.headless(broker, broker.getSpec().edge(), "system")))
        .flatExtracting(service -> service.getSpec().getPorts())
        .extracting(ServicePort::getPort)
        .containsExactly(8883, 8883);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {webSockets: true}                                 | --listen=:1883 --ws-listen=:8083
          {webSockets: true, tlsSecret: t}                   | --listen=:1883 --tls-listen=:8883 --ws-listen=:8083 --wss-listen=:8084
          {webSockets: true, tlsSecret: t, requireTls: true} | --tls-listen=:8883 --wss-listen=:8084
          """)
  void webSocketsFollowTheTlsSettings(String edge, String listeners) {
    PodSpec pod =
        statefulSet(Samples.broker("{edge: " + edge + "}")).getSpec().getTemplate().getSpec();
    assertThat(pod.getContainers().getFirst().getArgs())
        .filteredOn(word -> word.contains("listen="))
        .containsExactly(listeners.split(" "));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      {storage: {size: 1Gi}, replicas: 3}            | true
      {}                                             | false
      {storage: {size: 2Gi}}                         | false
      {storage: {size: 1Gi, storageClassName: fast}} | false
      """)
  void onlyOtherStorageTakesANewStatefulSet(String edge, boolean same) {
    assertThat(
            EdgeStatefulSet.haveSameStorage(
                statefulSet(Samples.broker("{edge: {storage: {size: 1Gi}}}")),
                statefulSet(Samples.broker("{edge: " + edge + "}"))))
        .isEqualTo(same);
  }

  @ParameterizedTest
  @CsvSource({
    "2, 2, 2, 2, EdgesReady",
    "1, 2, 2, 2, RollingOut",
    "2, 2, 1, 2, RollingOut",
    "2, 2, 2, 1, RollingOut",
    "2, 3, 2, 2, RollingOut"
  })
  void edgesAreReadyWhenAllAreUpToDateAndNoOtherIsLeft(
      long observed, int pods, int ready, int updated, String reason) {
    assertThat(edgeReady(observed, pods, ready, updated).reason()).isEqualTo(reason);
  }

  @Test
  void theConditionSaysWhatIsWrongOrAtRisk() {
    assertThat(edgeReady(2, 2, 2, 2).message()).contains("end with its pod");
    assertThat(edgeReady(2, 2, 0, 2).message()).contains("Secret system/users must exist");
    Pod unbound =
        Samples.pod(
            "a",
            "{conditions: [{type: PodScheduled, status: 'False', reason: Unschedulable, message: unbound claim}]}");
    ConditionValue failing = edgeReady(2, 2, 1, 2, unbound);
    assertThat(failing.reason()).isEqualTo("EdgeFailing");
    assertThat(failing.message()).endsWith("Unschedulable: unbound claim");
  }

  private static ConditionValue edgeReady(
      long observed, int pods, int ready, int updated, Pod... live) {
    PubSubBroker broker = Samples.broker("{edge: {replicas: 2, passwordsSecret: users}}");
    StatefulSet set = statefulSet(broker);
    set.getMetadata().setGeneration(2L);
    set.setStatus(
        new StatefulSetStatusBuilder()
            .withObservedGeneration(observed)
            .withReplicas(pods)
            .withReadyReplicas(ready)
            .withUpdatedReplicas(updated)
            .build());
    return EdgeHealth.of(broker.getSpec().edge(), set, List.of(live));
  }

  private static StatefulSet statefulSet(PubSubBroker broker) {
    return EdgeStatefulSet.of(broker, broker.getSpec().edge(), Samples.SETTINGS);
  }
}
