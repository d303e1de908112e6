package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.Installation.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One broker's edges through their life: each test starts from what the one before has left. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class EdgeTest {
  @RegisterExtension static final Installation installation = new Installation();

  private static final String EDGE = "kerncast-edge-default";
  private static final String CLAIM = "persistentvolumeclaim/state-" + EDGE + "-0";
  private static final TestCluster cluster = installation.cluster();
  private static Sandbox outside;

  @BeforeAll
  static void install() throws IOException {
    outside = cluster.local().sandbox(ClusterHost.OUTSIDE);
    installation.installChart();
    installation.kubectl("apply", "-f", "deploy/examples/edge.yaml").run();
    awaitEdges();
    installation.awaitReady("psb/default");
  }

  @AfterAll
  static void removeVolume() {
    cluster
        .kubectl("delete", "persistentvolume/kerncast-e2e", "--ignore-not-found", "--wait=false")
        .run();
  }

  @Order(1)
  @ParameterizedTest
  @ValueSource(strings = {"mqttv311", "mqttv5"})
  void mqttAndUdpClientsReachEachOtherThroughEdgesOnTwoNodes(String version) throws Exception {
    assertThat(edges(".spec.nodeName")).containsExactlyInAnyOrder("node1", "node2");
    List<String> edges = edges(".status.podIP");
    List<ReadyNode> nodes = cluster.nodes();
    ClientHost udp = ClientHost.outside(cluster);
    String topic = version + "/readings";
    try (BackgroundCommand near = subscribe(version, edges.getFirst(), version + "/#");
        BackgroundCommand far = subscribe(version, edges.getLast(), "+/readings");
        BackgroundCommand plain =
            udp.start("sub", topic, "--broker", nodes.getLast().address(), "--timeout", 120)) {
      plain.awaitNotice("subscribed to");
      List<PathCounts> before = nodes.stream().map(node -> PathCounts.of(cluster, node)).toList();
      List<String> sent = new ArrayList<>();
      for (int qos = 0; qos <= 2; qos++) {
        for (String edge : edges) {
          List<String> messages = NumberedFeed.messages("got " + qos + " " + edge, 5);
          outside
              .command("mosquitto_pub", "-V", version, "-h", edge, "-t", topic, "-q", qos, "-l")
              .reading(String.join("\n", messages) + "\n")
              .run();
          sent.addAll(messages);
        }
      }
      sent.addAll(
          udp.publish(nodes.getFirst().address(), topic, NumberedFeed.messages("got udp", 5)));

      Map.of("the first edge", near, "the second edge", far, "the UDP client", plain)
          .forEach((where, client) -> NumberedFeed.awaitExactly(where, client::lines, "got", sent));
      for (int i = 0; i < nodes.size(); i++) {
        PathCounts counts = PathCounts.of(cluster, nodes.get(i)).since(before.get(i));
        assertThat(counts.inKernel().getFirst())
            .as("publishes in the kernel of %s", nodes.get(i).name())
            .isGreaterThanOrEqualTo(sent.size());
        assertThat(counts.copies().getOrDefault("shared_memory", 0L))
            .as("copies for the edge's pod on %s", nodes.get(i).name())
            .isGreaterThanOrEqualTo(sent.size() / 3);
      }
    }
  }

  @Order(1)
  @Test
  void aDeviceThatMovesToAnotherEdgeStaysOnlineAndKeepsItsSession() throws IOException {
    List<String> edges = edges(".status.podIP");
    List<Object> identity =
        List.of(
            "-V",
            "mqttv5",
            "-i",
            "device",
            "-c",
            "-x",
            600,
            "-q",
            2,
            "--will-topic",
            "device/status",
            "--will-payload",
            "offline",
            "--will-retain");
    try (BackgroundCommand watcher = subscribe("mqttv5", edges.getFirst(), "device/status");
        BackgroundCommand old =
            subscribe("mqttv5", edges.getFirst(), "device/commands", identity.toArray())) {
      outside
          .command(
              "mosquitto_pub", "-h", edges.getLast(), "-t", "device/status", "-r", "-m", "online")
          .with(identity.toArray())
          .run();
      eventually()
          .untilAsserted(() -> assertThat(old.lines()).contains("Received DISCONNECT (142)"));
      eventually()
          .untilAsserted(
              () ->
                  assertThat(watcher.lines())
                      .filteredOn(line -> line.endsWith("line"))
                      .containsExactly("offline", "online"));
    }
    for (String edge : edges) {
      assertThat(firstMessage(edge, "-t", "device/status")).isEqualTo("online");
    }
    outside
        .command(
            "mosquitto_pub",
            "-h",
            edges.getLast(),
            "-t",
            "device/commands",
            "-q",
            1,
            "-m",
            "queued")
        .run();
    assertThat(firstMessage(edges.getFirst(), "-t", "unrelated", "-i", "device", "-c", "-x", 0))
        .isEqualTo("queued");
  }

  private static String firstMessage(String edge, Object... options) {
    return outside
        .command("mosquitto_sub", "-V", "mqttv5", "-h", edge, "-C", 1, "-W", 30)
        .with(options)
        .run();
  }

  @Order(2)
  @Test
  void anEditIsUndoneAndASecondReconcileWritesNothing() {
    installation
        .system("patch", "service/" + EDGE, "-p={\"spec\":{\"sessionAffinity\":\"None\"}}")
        .run();
    Command affinity =
        installation.system("get", "service/" + EDGE, "-o=jsonpath={.spec.sessionAffinity}");
    eventually().until(affinity::run, "ClientIP"::equals);
    assertAReconcileWritesNothing("psb/default");
  }

  @Order(2)
  @Test
  void quantitiesThatTheServerRewritesCauseNoFurtherWrite() {
    installation.apply(
        "PubSubBroker",
        "odd",
        "{port: 49600, nodeSelector: {kerncast-test: none}, resources: {requests: {cpu: '0.5', memory: 1.5Gi}, limits: {cpu: '0.5001'}}}");
    installation.awaitCause("psb/odd", "NoNodes");
    assertAReconcileWritesNothing("psb/odd");
    installation.kubectl("delete", "psb/odd", "--cascade=foreground").run();
  }

  @Order(2)
  @Test
  void aRefusedServiceIsReportedAndAPortConflictLeavesTheServicesAlone() {
    // Without its priority class the broker gets no pods, and this needs none.
    String spec = "{port: %d, priorityClassName: absent, edge: {serviceAnnotations: {%s: x}}}";
    Command owned =
        installation.system("get", "statefulsets,services", "-l=kerncast.io/edge=late", "-o=name");
    installation.apply("PubSubBroker", "late", spec.formatted(49700, "'not a key'"));
    installation.awaitCondition("EdgeReady", "psb/late", List.of("EdgeRefused", "not a key"));
    installation.apply("PubSubBroker", "late", spec.formatted(49700, "key"));
    eventually().untilAsserted(() -> assertThat(owned.run().lines()).hasSize(3));

    installation.apply("PubSubBroker", "late", spec.formatted(49152, "key"));
    installation.awaitCondition("EdgeReady", "psb/late", List.of("PortConflict"));
    assertThat(owned.run().lines())
        .containsExactly("service/kerncast-edge-late", "service/kerncast-edges-late");
    installation.kubectl("delete", "psb/late", "--cascade=foreground").run();
  }

  private static void assertAReconcileWritesNothing(String broker) {
    // Requests rather than versions, since an apply that changes nothing leaves the version too.
    List<String> applies = operatorsApplies();
    assertThat(applies).isNotEmpty();
    String reconciles = reconciles();
    installation.kubectl("annotate", broker, "poked=yes").run();
    eventually().until(() -> !reconciles().equals(reconciles));
    eventually()
        .during(Duration.ofSeconds(2))
        .atMost(Duration.ofSeconds(20))
        .until(EdgeTest::operatorsApplies, applies::equals);
  }

  @Order(3)
  @Test
  void aSecuredEdgeKeepsItsStateWhenItIsRemovedAndBroughtBack(@TempDir Path folder)
      throws IOException {
    String secured =
        "{edge: {serviceType: NodePort, passwordsSecret: users, aclSecret: users, webSockets: true, tlsSecret: tls, requireTls: true, storage: {size: 1Gi, storageClassName: kerncast-e2e}}}";
    installation.apply("PubSubBroker", "default", secured);
    installation.awaitCondition(
        "EdgeReady", "psb/default", List.of("EdgeFailing", "PersistentVolumeClaim"));
    assertThat(installation.system("get", "service/" + EDGE, "-o=jsonpath={.spec.type}").run())
        .as("until every edge asks for passwords")
        .isEqualTo("ClusterIP");
    String path =
        cluster
            .local()
            .sandbox(ClusterHost.NODE2)
            .command("mktemp", "-d", "/var/lib/edge-XXXXXX")
            .run();
    cluster
        .kubectl("create", "-f-")
        .reading(Template.fill("edge-volume.yaml", Map.of("path", path, "node", "node2")))
        .run();
    Path certificate = createSecrets(folder);
    awaitEdges();

    Command publish =
        overTls("mosquitto_pub", certificate).with("-t", "kept", "-r", "-q", 1, "-m", "still here");
    eventually().until(publish.with("-u", "alice", "-P", "secret")::succeeds);
    assertThat(publish.with("-u", "alice", "-P", "guess").attempt().err())
        .contains("Connection Refused");
    assertThat(
            overTls("mosquitto_pub", certificate)
                .with("-V", 5, "-t", "other", "-q", 1, "-n", "-u", "alice", "-P", "secret")
                .attempt()
                .err())
        .contains("Not authorized");
    assertThat(
            outside
                .command(
                    "timeout",
                    10,
                    "openssl",
                    "s_client",
                    "-quiet",
                    "-connect",
                    ClusterHost.NODE1.address() + ":" + nodePort("wss"))
                .reading("GET / HTTP/1.1\r\n\r\n")
                .attempt()
                .out())
        .contains("MQTT over WebSockets");

    installation.apply("PubSubBroker", "default", "{}");
    awaitOnlyTheClaim();
    installation.awaitField("psb/default", ".status.conditions[*].type", "Ready Degraded");

    installation.apply("PubSubBroker", "default", secured);
    awaitEdges();
    Command read =
        overTls("mosquitto_sub", certificate)
            .with("-t", "kept", "-C", 1, "-W", 5, "-u", "alice", "-P", "secret");
    eventually().until(() -> read.attempt().out().strip(), "still here"::equals);
  }

  @Order(4)
  @Test
  void uninstallingRemovesTheEdgesAndLeavesTheirClaims() {
    installation.system("get", "statefulset/" + EDGE).run();
    installation.helm("uninstall", "kerncast").run();
    awaitOnlyTheClaim();
  }

  private static Path createSecrets(Path folder) {
    Path certificate = folder.resolve("tls.crt");
    Path key = folder.resolve("tls.key");
    Command.of(
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-noenc",
            "-subj",
            "/CN=edge",
            "-days",
            1)
        .with(
            "-addext",
            "subjectAltName=IP:" + ClusterHost.NODE1.address(),
            "-keyout",
            key,
            "-out",
            certificate)
        .run();
    installation
        .system("create", "secret", "tls", "tls", "--cert", certificate, "--key", key)
        .run();
    // The password is "secret".
    String alice =
        "alice:$7$101$melRFVCsJJrlJODi$CK55UOjwIVPQoDZYG6hl2Wewr73AySX3B6+oPc46fpfKUOemSpJt8rvR/vNPeMN0oT66rxDHVXNge2YBwGYa9Q==";
    installation
        .system(
            "create",
            "secret",
            "generic",
            "users",
            "--from-literal=passwords=" + alice,
            "--from-literal=acl=user alice\ntopic kept")
        .run();
    return certificate;
  }

  private static String nodePort(String name) {
    return installation
        .system(
            "get",
            "service/" + EDGE,
            "-o=jsonpath={.spec.ports[?(@.name=='" + name + "')].nodePort}")
        .run();
  }

  /** Through the Service, at the node that has no edge. */
  private static Command overTls(String program, Path certificate) {
    return outside.command(
        "timeout",
        10,
        program,
        "-h",
        ClusterHost.NODE1.address(),
        "-p",
        nodePort("mqtts"),
        "--cafile",
        certificate);
  }

  private static BackgroundCommand subscribe(
      String version, String edge, String filter, Object... options) throws IOException {
    var client =
        new BackgroundCommand(
            outside
                .command(
                    "stdbuf",
                    "-oL",
                    "mosquitto_sub",
                    "-d",
                    "-V",
                    version,
                    "-h",
                    edge,
                    "-t",
                    filter,
                    "-q",
                    2,
                    "-W",
                    120)
                .with(options));
    eventually().untilAsserted(() -> assertThat(client.lines()).contains("Subscribed (mid: 1): 2"));
    return client;
  }

  private static void awaitEdges() {
    installation.kubectl("wait", "--for=condition=EdgeReady", "--timeout=3m", "psb/default").run();
  }

  private static void awaitOnlyTheClaim() {
    Command left =
        installation.system(
            "get",
            "statefulsets,services,pods,persistentvolumeclaims",
            "-l=kerncast.io/edge",
            "-o=name");
    eventually().untilAsserted(() -> assertThat(left.run()).isEqualTo(CLAIM));
    assertThat(installation.system("get", CLAIM, "-o=jsonpath={.metadata.deletionTimestamp}").run())
        .isEmpty();
  }

  private static List<String> edges(String jsonPath) {
    return List.of(
        installation
            .system(
                "get",
                "pods",
                "-l=kerncast.io/edge=default",
                "-o=jsonpath={.items[*]" + jsonPath + "}")
            .run()
            .split(" "));
  }

  private static List<String> operatorsApplies() {
    return cluster
        .kubectl("get", "--raw=/metrics")
        .run()
        .lines()
        .filter(
            line ->
                line.matches(
                    "apiserver_request_total.*resource=\"(daemonsets|services|statefulsets)\".*verb=\"APPLY\".*"))
        .toList();
  }

  private static String reconciles() {
    String pod =
        installation
            .system(
                "get",
                "pods",
                "-l=app.kubernetes.io/component=operator",
                "-o=jsonpath={.items[0].metadata.name}")
            .run();
    return installation
        .operatorMetrics(pod)
        .lines()
        .filter(line -> line.contains("reconciles_total{kind=\"PubSubBroker\"}"))
        .findAny()
        .orElseThrow();
  }
}
