package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.kerncast.agent.source.kubernetes.DesiredState.Changes;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredSubscriber.Target;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.crds.Limits;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Selector;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberStatus;
import io.kerncast.crds.Topic;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class DesiredStateTest {
  private static final KubernetesSerialization YAML = new KubernetesSerialization();
  private static final Changes NO_CHANGES = new Changes(List.of(), List.of());
  private static final Selector PRODUCTION = new Selector(Map.of("tier", "production"), List.of());
  private static final String TO_ADDRESS = "address: '10.0.0.9:9000'";
  private static final String TO_SERVICE = "service: {name: risk, port: feed}";
  private static final String TO_PODS = "pods: {selector: {matchLabels: {app: risk}}, port: feed}";

  private final FakeWatches api = new FakeWatches();
  private final DesiredState state = new DesiredState(api, "default", "here");
  private Selector namespaces = Selector.ALL;
  private List<Peer> peers = List.of(new Peer("here", "192.0.2.1"));

  @Test
  void nothingIsReportedUntilBothTopicsAndSubscribersHaveSynced() {
    api.apply(topic("t", ""));
    api.sync(Topic.class);
    assertThat(state.update(namespaces, peers)).isEmpty();

    api.sync(Subscriber.class);
    assertThat(ids(update().declared())).containsExactly("t");
  }

  @Test
  void aTopicIsDeclaredOnceForEachVersionAndWithdrawnWhenDeleted() {
    api.apply(topic("other", ""));
    syncAndUpdate();

    api.apply(topic("t", "name: old"));
    assertThat(update().declared()).extracting(DeclaredResource::topic).containsExactly("old");
    assertThat(update()).isEqualTo(NO_CHANGES);

    api.apply(generation(2, topic("t", "name: new")));
    Changes changed = update();
    assertThat(changed.declared()).extracting(DeclaredResource::topic).containsExactly("new");
    assertThat(changed.withdrawn()).isEmpty();

    api.delete(topic("t", ""));
    assertThat(update()).isEqualTo(withdrawal("t"));
    assertThat(ids(state.all())).containsExactly("other");
  }

  @Test
  void aSubscriberFollowsItsAddressAndIsWithdrawnWhenDeleted() {
    api.apply(subscriber("s", TO_ADDRESS));
    assertThat(targets(syncAndUpdate())).containsExactly(new Target(endpoint(9), false, false));

    api.apply(generation(2, subscriber("s", "address: '10.0.0.8:9000'")));
    assertThat(targets(update())).containsExactly(new Target(endpoint(8), false, false));

    api.delete(subscriber("s", TO_ADDRESS));
    assertThat(update()).isEqualTo(withdrawal("s"));
  }

  @Test
  void aResourceRecreatedUnderItsNameReplacesTheOldUid() {
    api.apply(topic("t", ""));
    syncAndUpdate();

    Topic recreated = topic("t", "");
    recreated.getMetadata().setUid("second");
    api.apply(recreated);
    Changes changes = update();
    assertThat(changes.withdrawn()).containsExactly("t");
    assertThat(ids(changes.declared())).containsExactly("second");
  }

  @Test
  void aResourceDeletedBeforeTheNextUpdateIsNeverReported() {
    syncAndUpdate();
    api.apply(topic("t", ""));
    api.delete(topic("t", ""));
    assertThat(update()).isEqualTo(NO_CHANGES);
  }

  @Test
  void aStatusUpdateChangesNothing() {
    api.apply(subscriber("s", TO_ADDRESS));
    syncAndUpdate();

    Subscriber withStatus = subscriber("s", TO_ADDRESS);
    withStatus.setStatus(new SubscriberStatus(1, null, List.of()));
    withStatus.getMetadata().setResourceVersion("2");
    api.apply(withStatus);
    assertThat(update()).isEqualTo(NO_CHANGES);
    assertThat(state.digest()).isEqualTo(digestOf(Map.of("s", 1)));
  }

  @Test
  void resourcesComeOldestFirstAndThenByName() {
    api.apply(
        createdOn(3, topic("a", "")),
        createdOn(2, topic("c", "")),
        createdOn(2, topic("b", "")),
        createdOn(1, subscriber("z", TO_ADDRESS)));
    assertThat(ids(syncAndUpdate().declared())).containsExactly("z", "b", "c", "a");
    assertThat(ids(state.all())).containsExactly("z", "b", "c", "a");
  }

  @Test
  void theDigestCoversTheCurrentGenerationOfEachResource() {
    api.apply(topic("t", ""), subscriber("s", TO_ADDRESS));
    syncAndUpdate();
    assertThat(state.digest()).isEqualTo(digestOf(Map.of("t", 1, "s", 1)));

    api.apply(generation(2, topic("t", "channel: 7")));
    update();
    assertThat(state.digest()).isEqualTo(digestOf(Map.of("t", 2, "s", 1)));

    api.delete(subscriber("s", TO_ADDRESS));
    update();
    assertThat(state.digest()).isEqualTo(digestOf(Map.of("t", 2)));
  }

  @Test
  void aResourceCountsOnlyWhileItsNamespaceMatchesTheSelector() {
    namespaces = PRODUCTION;
    api.apply(namespace("test"), topic("t", ""));
    assertThat(syncAndUpdate()).isEqualTo(NO_CHANGES);

    api.apply(namespace("production"));
    assertThat(ids(update().declared())).containsExactly("t");

    api.apply(namespace("test"));
    assertThat(update()).isEqualTo(withdrawal("t"));
    assertThat(state.digest()).isEqualTo(digestOf(Map.of()));
  }

  @Test
  void aNewSelectorWithdrawsNothingUntilTheNamespacesHaveSynced() {
    api.apply(namespace("test"), topic("t", ""));
    syncAndUpdate();
    assertThat(api.openCount(Namespace.class)).isZero();

    namespaces = PRODUCTION;
    assertThat(state.update(namespaces, peers)).isEmpty();
    assertThat(ids(state.all())).containsExactly("t");
    assertThat(syncAndUpdate()).isEqualTo(withdrawal("t"));

    namespaces = Selector.ALL;
    assertThat(ids(update().declared())).containsExactly("t");
    assertThat(api.openCount(Namespace.class)).isZero();
  }

  @Test
  void aSubscriberFollowsTheEndpointsOfItsService() {
    api.apply(subscriber("s", TO_SERVICE), service("risk"), slice("risk", "here", 1));
    assertThat(targets(syncAndUpdate())).containsExactly(local(1));
    assertThat(state.subscribersWithDynamicTargets())
        .extracting(DeclaredSubscriber::id)
        .containsExactly("s");

    api.apply(slice("risk", "here", 1, 2));
    assertThat(targets(update())).containsExactlyInAnyOrder(local(1), local(2));

    api.delete(slice("risk", "here"));
    assertThat(targets(update())).isEmpty();
    assertThat(state.subscribersWithDynamicTargets()).isEmpty();
    assertThat(state.refusals()).isEmpty();
  }

  @Test
  void anEndpointIsLeftToItsNodeOnceThatNodeIsAPeer() {
    api.apply(subscriber("s", TO_SERVICE), service("risk"), slice("risk", "there", 1));
    assertThat(targets(syncAndUpdate())).containsExactly(remote(1));

    peers = List.of(peers.getFirst(), new Peer("there", "192.0.2.2"));
    assertThat(targets(update())).isEmpty();

    api.apply(slice("risk", "there", 1, 2));
    assertThat(update()).isEqualTo(NO_CHANGES);
  }

  @Test
  void theNumberOfWatchesDoesNotGrowWithServicesOrSelectors() {
    for (int i = 0; i < 600; i++) {
      api.apply(
          subscriber("s" + i, "service: {name: other" + i + ", port: feed}"),
          subscriber(
              "p" + i,
              "delivery: One, pods: {selector: {matchLabels: {app: a" + i + "}}, port: 1}"));
    }
    assertThat(syncAndUpdate().declared()).hasSize(1200);
    assertThat(state.refusals())
        .hasSize(600)
        .allMatch(refused -> refused.reason() == RefusalReason.SERVICE_NOT_FOUND);
    assertThat(
            List.of(
                api.openCount(Service.class),
                api.openCount(EndpointSlice.class),
                api.openCount(Pod.class)))
        .containsOnly(1L);
  }

  @Test
  void aChangeResolvesOnlyTheSubscribersThatUseTheObject() {
    api.apply(
        subscriber("s", TO_SERVICE),
        subscriber("p", TO_PODS),
        subscriber("other", "service: {name: audit, port: feed}"),
        service("risk"));
    syncAndUpdate();
    long version = state.version();

    api.apply(
        in("elsewhere", service("risk")),
        in("elsewhere", slice("risk", "here", 2)),
        in("elsewhere", pod(2, "here")));
    update();
    assertThat(state.version()).isEqualTo(version);

    api.apply(slice("risk", "here", 1));
    assertThat(targets(update())).containsExactly(local(1));
    assertThat(state.version()).isEqualTo(version + 1);
  }

  @Test
  void aSliceThatMovesToAnotherServiceLeavesTheFirst() {
    api.apply(subscriber("s", TO_SERVICE), service("risk"), slice("risk", "here", 1));
    syncAndUpdate();
    EndpointSlice moved = slice("audit", "here", 1);
    moved.getMetadata().setName("risk");
    api.apply(moved);
    assertThat(targets(update())).isEmpty();
  }

  @Test
  void aFloodInOneNamespaceDelaysNeitherAnothersTopicNorItsConfirmation() {
    syncAndUpdate();
    for (int i = 0; i < 3 * DesiredState.BATCH; i++) {
      api.apply(in("flood", topic("f" + i, "")));
    }
    api.apply(topic("t", ""));

    assertThat(ids(update().declared())).hasSize(DesiredState.BATCH + 1).contains("t");
    assertThat(state.hasBacklog()).isTrue();
    assertThat(state.isComplete()).isFalse();
    var expected = new ProgrammedDigest();
    expected.addIn("team", "t", 1);
    assertThat(
            ProgrammedDigest.decode(state.digestByNamespace())
                .agreesIn(ProgrammedDigest.bucketOf("team"), expected))
        .isTrue();

    assertThat(syncAndUpdate().declared()).hasSize(2 * DesiredState.BATCH);
    assertThat(state.isComplete()).isTrue();
  }

  @Test
  void newPeersMoveAllEndpointsInOneUpdate() {
    api.apply(service("risk"), slice("risk", "there", 1));
    for (int i = 0; i <= DesiredState.BATCH; i++) {
      api.apply(subscriber("s" + i, TO_SERVICE));
    }
    syncAndUpdate();
    peers = List.of(peers.getFirst(), new Peer("there", "192.0.2.2"));
    assertThat(update().declared()).hasSize(DesiredState.BATCH + 1);
  }

  @Test
  void aNamespaceOverItsBudgetOfTargetsIsRefusedUntilItFreesSome() {
    int[] hosts = IntStream.range(0, 256).toArray();
    api.apply(service("risk"), slice("risk", "here", hosts));
    for (int i = 0; i < Limits.DEFAULTS.subscriptions() / hosts.length; i++) {
      api.apply(subscriber("s" + i, TO_SERVICE));
    }
    syncAndUpdate();
    api.apply(subscriber("late", TO_SERVICE), in("other", subscriber("other", TO_ADDRESS)));
    Changes changes = syncAndUpdate();
    assertThat(targets(changes, "other")).hasSize(1);
    assertThat(targets(changes, "late")).isEmpty();
    assertThat(state.refusals())
        .singleElement()
        .extracting(RefusedResource::message)
        .asString()
        .contains("namespace team");

    api.delete(subscriber("s0", TO_SERVICE));
    assertThat(targets(syncAndUpdate(), "late")).hasSize(hosts.length);
    assertThat(state.refusals()).isEmpty();
  }

  @Test
  void aSubscriberKeepsItsTargetsAndGenerationWhileItsNewWatchesSync() {
    api.apply(subscriber("s", TO_ADDRESS), service("audit"), slice("audit", "here", 2));
    List<DeclaredResource> before = syncAndUpdate().declared();

    api.apply(generation(2, subscriber("s", "service: {name: audit, port: feed}")));
    assertThat(update()).isEqualTo(NO_CHANGES);
    api.sync(Service.class);
    assertThat(update()).isEqualTo(NO_CHANGES);
    assertThat(state.isComplete()).isFalse();
    assertThat(state.all()).hasSize(1).isEqualTo(before);
    assertThat(state.digest()).isEqualTo(digestOf(Map.of("s", 1)));

    api.sync(EndpointSlice.class);
    assertThat(targets(update())).containsExactly(local(2));
    assertThat(state.isComplete()).isTrue();
    assertThat(state.digest()).isEqualTo(digestOf(Map.of("s", 2)));
  }

  @Test
  void aSubscriberDeletedWhileItsWatchesSyncIsNoLongerWaitedFor() {
    syncAndUpdate();
    api.apply(subscriber("s", TO_SERVICE));
    assertThat(update()).isEqualTo(NO_CHANGES);
    assertThat(state.isComplete()).isFalse();

    api.delete(subscriber("s", TO_SERVICE));
    assertThat(update()).isEqualTo(NO_CHANGES);
    assertThat(state.isComplete()).isTrue();
  }

  @Test
  void aMissingServiceIsRefusedUntilItExists() {
    api.apply(subscriber("s", TO_SERVICE), slice("risk", "here", 1));
    assertThat(targets(syncAndUpdate())).isEmpty();
    assertThat(state.refusals())
        .map(RefusedResource::toReport)
        .containsExactly(new Refusal("s", 1, "ServiceNotFound", "there is no Service team/risk"));
    assertThat(state.digest()).isEqualTo(digestOf(Map.of("s", 1)));

    api.apply(service("risk"));
    assertThat(targets(update())).containsExactly(local(1));
    assertThat(state.refusals()).isEmpty();
  }

  @Test
  void aRefusalEndsWhenItsSubscriberIsDeleted() {
    Subscriber subscriber = subscriber("s", "service: {name: risk, port: other}");
    api.apply(subscriber, service("risk"));
    syncAndUpdate();
    assertThat(state.refusals())
        .extracting(RefusedResource::reason)
        .containsExactly(RefusalReason.PORT_NOT_FOUND);

    api.delete(subscriber);
    update();
    assertThat(state.refusals()).isEmpty();
  }

  @Test
  void deliveryAllFollowsThisNodesPodsAndDeliveryOneThoseOfAllNodes() {
    api.apply(subscriber("s", TO_PODS), pod(1, "here"), pod(2, "there"));
    assertThat(targets(syncAndUpdate())).containsExactly(local(1));

    api.apply(pod(3, "here"));
    assertThat(targets(update())).containsExactlyInAnyOrder(local(1), local(3));

    api.apply(generation(2, subscriber("s", "delivery: One, " + TO_PODS)));
    assertThat(targets(syncAndUpdate())).containsExactlyInAnyOrder(remote(1), remote(2), remote(3));

    api.delete(pod(2, "there"));
    assertThat(targets(update())).containsExactlyInAnyOrder(remote(1), remote(3));

    api.apply(generation(3, subscriber("s", TO_ADDRESS)));
    update();
    api.apply(generation(4, subscriber("s", "delivery: One, " + TO_PODS)));
    assertThat(targets(update()))
        .as("without a new list of the pods")
        .containsExactlyInAnyOrder(remote(1), remote(3));
  }

  @Test
  void aTopicWithARawPortWaitsUntilTheReservedPortsAreKnown() {
    Service nodePort = service("risk");
    nodePort.getSpec().getPorts().getFirst().setNodePort(30053);
    api.apply(topic("raw", "port: 30053"), topic("plain", ""), nodePort);
    api.sync();
    assertThat(ids(update().declared())).containsExactly("plain");
    assertThat(state.isComplete()).isFalse();

    assertThat(ids(syncAndUpdate().declared())).containsExactly("raw");
    assertThat(state.reservedPorts()).isEqualTo(Map.of(30053, "the NodePort of Service team/risk"));

    api.apply(generation(2, topic("raw", "")));
    update();
    assertThat(state.reservedPorts()).isEmpty();
    assertThat(api.openCount(Service.class)).isZero();
  }

  private Changes update() {
    return state.update(namespaces, peers).orElseThrow();
  }

  /** Updates until no new watch is left to sync, and returns all the changes on the way. */
  private Changes syncAndUpdate() {
    Changes all = new Changes(new ArrayList<>(), new ArrayList<>());
    do {
      state
          .update(namespaces, peers)
          .ifPresent(
              changes -> {
                all.withdrawn().addAll(changes.withdrawn());
                all.declared().addAll(changes.declared());
              });
    } while (api.sync() || state.hasBacklog());
    return all;
  }

  private static Changes withdrawal(String uid) {
    return new Changes(List.of(uid), List.of());
  }

  private static List<String> ids(List<DeclaredResource> resources) {
    return resources.stream().map(DeclaredResource::id).toList();
  }

  /** The targets of the Subscriber "s", whose declaration must be the only change. */
  private static Set<Target> targets(Changes changes) {
    assertThat(changes.withdrawn()).isEmpty();
    assertThat(changes.declared()).hasSize(1);
    return targets(changes, "s");
  }

  private static Set<Target> targets(Changes changes, String uid) {
    return changes.declared().stream()
        .filter(declared -> declared.id().equals(uid))
        .map(declared -> ((DeclaredSubscriber) declared).targets())
        .findFirst()
        .orElseThrow();
  }

  private static Target local(int host) {
    return new Target(endpoint(host), true, true);
  }

  private static Target remote(int host) {
    return new Target(endpoint(host), false, true);
  }

  private static InetSocketAddress endpoint(int host) {
    return new InetSocketAddress(InetAddress.ofLiteral("10.0.0." + host), 9000);
  }

  private static String digestOf(Map<String, Integer> generations) {
    var digest = new ProgrammedDigest();
    generations.forEach(digest::add);
    return digest.encode();
  }

  private static Topic topic(String name, String spec) {
    return object(Topic.class, name, "spec: {" + spec + "}");
  }

  private static Subscriber subscriber(String name, String target) {
    return object(Subscriber.class, name, "spec: {topic: prices, " + target + "}");
  }

  private static Namespace namespace(String tier) {
    return YAML.unmarshal("metadata: {name: team, labels: {tier: " + tier + "}}", Namespace.class);
  }

  private static Service service(String name) {
    return object(Service.class, name, "spec: {ports: [{name: feed, port: 80, protocol: UDP}]}");
  }

  private static EndpointSlice slice(String service, String node, int... hosts) {
    List<String> endpoints = new ArrayList<>();
    for (int host : hosts) {
      endpoints.add(
          "{addresses: [10.0.0." + host + "], targetRef: {kind: Pod}, nodeName: " + node + "}");
    }
    EndpointSlice slice =
        object(
            EndpointSlice.class,
            service,
            "addressType: IPv4\nports: [{name: feed, port: 9000, protocol: UDP}]\nendpoints: "
                + endpoints);
    slice.getMetadata().setLabels(Map.of("kubernetes.io/service-name", service));
    return slice;
  }

  private static Pod pod(int host, String node) {
    Pod pod =
        object(
            Pod.class,
            "p" + host,
            """
            spec:
              nodeName: %s
              containers: [{ports: [{name: feed, containerPort: 9000, protocol: UDP}]}]
            status: {podIP: 10.0.0.%d, conditions: [{type: Ready, status: 'True'}]}
            """
                .formatted(node, host));
    pod.getMetadata().setLabels(Map.of("app", "risk"));
    return pod;
  }

  /** An object in the namespace "team", whose uid is its name. */
  private static <T extends HasMetadata> T object(Class<T> kind, String name, String body) {
    String metadata = "metadata: {namespace: team, name: %s, uid: %s}".formatted(name, name);
    return createdOn(1, generation(1, YAML.unmarshal(metadata + "\n" + body, kind)));
  }

  private static <T extends HasMetadata> T in(String namespace, T object) {
    object.getMetadata().setNamespace(namespace);
    return object;
  }

  private static <T extends HasMetadata> T generation(long generation, T object) {
    object.getMetadata().setGeneration(generation);
    return object;
  }

  private static <T extends HasMetadata> T createdOn(int day, T object) {
    object.getMetadata().setCreationTimestamp("2026-01-0" + day + "T00:00:00Z");
    return object;
  }
}
