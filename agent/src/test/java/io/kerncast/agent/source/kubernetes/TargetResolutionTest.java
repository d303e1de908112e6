package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.agent.source.services.SliceSummary;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberStatus;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TargetResolutionTest {
  private static final Map<String, InetAddress> PEERS =
      Map.of("here", InetAddress.ofLiteral("10.9.0.1"), "peer", InetAddress.ofLiteral("10.9.0.2"));
  private static final KubernetesSerialization YAML = new KubernetesSerialization();
  private static final ServicePorts SERVICE =
      ServicePorts.of(
          YAML.unmarshal(
              """
      apiVersion: v1
      kind: Service
      spec:
        ipFamilies: [IPv6, IPv4]
        ports: [{name: feed, port: 80, protocol: UDP}, {name: web, port: 81, protocol: TCP}]
      """,
              Service.class));

  @ParameterizedTest
  @ValueSource(strings = {"feed", "80"})
  void aServicesEndpointIsServedByItsNodeOrElseByEveryNode(String port) {
    SliceSummary slice =
        slice(
            "IPv4",
            """
        - {addresses: [10.0.0.1], nodeName: here}
        - {addresses: [10.0.0.2], nodeName: here, conditions: {ready: false}}
        - {addresses: [10.0.0.3], nodeName: peer}
        - {addresses: [10.0.0.4], nodeName: agentless}
        - {addresses: [10.0.0.5]}
        """);
    assertThat(targetsOf(toService(port, slice)))
        .containsExactlyInAnyOrder(
            target("10.0.0.1:9000", true),
            target("10.0.0.4:9000", false),
            target("10.0.0.5:9000", false));
  }

  @Test
  void forDeliveryOneEveryNodeGetsAllEndpointsAsAddresses() {
    var desired =
        (DesiredResource.ToService) desired("delivery: One, service: {name: risk, port: feed}");
    SliceSummary slice =
        slice(
            "IPv4",
            "- {addresses: [10.0.0.1], nodeName: here}\n- {addresses: [10.0.0.2], nodeName: peer}");
    assertThat(targetsOf(ServiceTargets.targets(desired, SERVICE, List.of(slice), "here", PEERS)))
        .containsExactlyInAnyOrder(target("10.0.0.1:9000", false), target("10.0.0.2:9000", false));

    var pods = (DesiredResource.ToPods) desired("delivery: One, pods: {selector: {}, port: feed}");
    assertThat(
            targetsOf(
                ReadyPod.resolve(pods, pod(1, "team", "risk", "True", "feed").stream().toList())))
        .containsExactly(podTarget("10.0.0.1:9000", false));
  }

  @Test
  void onlyAnEndpointThatRefersToAPodCountsAsOne() {
    SliceSummary slice =
        slice(
            "IPv4",
            """
        - {addresses: [10.0.0.1], targetRef: {kind: Pod}}
        - {addresses: [10.0.0.2], targetRef: {kind: Node}}
        - {addresses: [10.0.0.3]}
        """);
    assertThat(targetsOf(toService("feed", slice)))
        .hasSize(3)
        .filteredOn(DeclaredSubscriber.Target::isPod)
        .containsExactly(podTarget("10.0.0.1:9000", false));
  }

  @Test
  void aDualStackPodGetsOneCopyInTheServicesFirstFamily() {
    SliceSummary v4 =
        slice("IPv4", "- {addresses: [10.0.0.1], nodeName: here, targetRef: {uid: a}}");
    SliceSummary v6 =
        slice("IPv6", "- {addresses: ['fd00::1'], nodeName: here, targetRef: {uid: a}}");
    assertThat(targetsOf(toService("feed", v4, v6)))
        .containsExactly(target("[fd00::1]:9000", true));
  }

  @ParameterizedTest
  @ValueSource(strings = {"web", "81", "9000"})
  void aPortThatIsNoUdpPortOfTheServiceIsRefused(String port) {
    assertThat(toService(port).refusal().reason().text()).isEqualTo("PortNotFound");
  }

  @Test
  void podsMustBeReadyMatchingAndInTheSubscribersNamespace() {
    List<ReadyPod> pods =
        Stream.of(
                pod(1, "team", "risk", "True", "feed"),
                pod(2, "team", "risk", "False", "feed"),
                pod(3, "team", "other", "True", "feed"),
                pod(4, "other", "risk", "True", "feed"),
                pod(5, "team", "risk", "True", "misnamed"))
            .flatMap(Optional::stream)
            .toList();
    var desired =
        (DesiredResource.ToPods)
            desired("pods: {selector: {matchLabels: {app: risk}}, port: feed}");
    ResolvedResource resolved = ReadyPod.resolve(desired, pods);
    assertThat(targetsOf(resolved)).containsExactly(podTarget("10.0.0.1:9000", true));
    assertThat(resolved.refusal().message())
        .isEqualTo("pod p5 has no UDP containerPort named feed");
  }

  @Test
  void theStoreIgnoresAStatusChangeAndListsItsKeys() {
    List<SummaryStore.Change<DesiredResource>> changes = new ArrayList<>();
    var store =
        new SummaryStore<Subscriber, DesiredResource>(
            Subscriber::new, object -> Optional.of(DesiredResource.of(object)), changes::add);
    Subscriber withStatus = subscriber("pods: {selector: {}, port: 1}");
    withStatus.setStatus(new SubscriberStatus(1, null, List.of()));
    store.put("team/risk", subscriber("pods: {selector: {}, port: 1}"));
    store.put("team/risk", withStatus);
    assertThat(changes).hasSize(1);
    assertThat(store.values().map(store::getKey)).containsExactly("team/risk");
  }

  private static ResolvedResource toService(String port, SliceSummary... slices) {
    var desired = (DesiredResource.ToService) desired("service: {name: risk, port: " + port + "}");
    return ServiceTargets.targets(desired, SERVICE, List.of(slices), "here", PEERS);
  }

  private static Set<DeclaredSubscriber.Target> targetsOf(ResolvedResource resolved) {
    return ((DeclaredSubscriber) resolved.declared()).targets();
  }

  private static DesiredResource desired(String target) {
    return DesiredResource.of(subscriber(target));
  }

  private static Subscriber subscriber(String target) {
    return YAML.unmarshal(
        """
        metadata: {namespace: team, name: risk, uid: u, creationTimestamp: '2026-01-01T00:00:00Z'}
        spec: {topic: a, %s}
        """
            .formatted(target),
        Subscriber.class);
  }

  private static SliceSummary slice(String family, String endpoints) {
    return SliceSummary.of(
        YAML.unmarshal(
            """
        apiVersion: discovery.k8s.io/v1
        kind: EndpointSlice
        addressType: %s
        ports: [{name: feed, port: 9000, protocol: UDP}]
        endpoints:
        %s
        """
                .formatted(family, endpoints),
            EndpointSlice.class));
  }

  private static Optional<ReadyPod> pod(
      int number, String namespace, String app, String ready, String port) {
    return ReadyPod.of(
        YAML.unmarshal(
            """
        apiVersion: v1
        kind: Pod
        metadata: {name: p%d, namespace: %s, labels: {app: %s}}
        spec: {containers: [{ports: [{name: %s, containerPort: 9000, protocol: UDP}]}]}
        status: {podIP: 10.0.0.%d, conditions: [{type: Ready, status: '%s'}]}
        """
                .formatted(number, namespace, app, port, number, ready),
            Pod.class));
  }

  private static DeclaredSubscriber.Target target(String endpoint, boolean onThisNode) {
    return new DeclaredSubscriber.Target(Endpoints.parse(endpoint), onThisNode, false);
  }

  private static DeclaredSubscriber.Target podTarget(String endpoint, boolean onThisNode) {
    return new DeclaredSubscriber.Target(Endpoints.parse(endpoint), onThisNode, true);
  }
}
