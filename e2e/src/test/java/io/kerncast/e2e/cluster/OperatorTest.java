package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.OperatorSchemaTest.manifest;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.time.Duration;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The operator, installed by the chart, with real agents. */
class OperatorTest {
  @RegisterExtension static final Installation installation = new Installation();

  private static final Duration PATIENCE = Duration.ofMinutes(3);
  private static final String READY =
      "{.status.conditions[?(@.type=='Ready')]['reason','message']}";

  @BeforeAll
  static void install() {
    installation.installChart();
    installation.startExampleBroker();
  }

  @Test
  void aTopicWaitsForItsBrokerWhoseFaultsAreShown() {
    apply("Topic", "early", "{broker: late}");
    awaitCause("topic/early", "BrokerNotFound");

    apply("PubSubBroker", "late", "{port: 49200, nodeSelector: {'not a label': x}}");
    awaitCause("psb/late", "DaemonSetRefused", "not a label");
    apply("PubSubBroker", "late", "{port: 49200, nodeSelector: {kerncast-test: none}}");
    awaitCause("psb/late", "NoNodes");
    awaitCause("topic/early", "BrokerNotReady");
    apply("PubSubBroker", "late", "{}");
    awaitCause("psb/late", "AgentFailing", "free ports");

    String node = installation.cluster().nodes().getFirst().name();
    apply(
        "PubSubBroker",
        "late",
        "{port: 49200, dataPath: Socket, nodeSelector: {kubernetes.io/hostname: " + node + "}}");
    installation.awaitReady("psb/late", "topic/early");

    Command reports =
        installation.kubectl("get", "brokernodes", "-l=kerncast.io/broker=late", "-o=name");
    assertThat(reports.run()).endsWith("late." + node);
    installation
        .kubectl(
            "patch",
            "psb/late",
            "--type=merge",
            "-p={\"spec\":{\"nodeSelector\":{\"kerncast-test\":\"none\"}}}")
        .run();
    await().atMost(PATIENCE).until(reports::run, String::isEmpty);

    installation.kubectl("delete", "psb/late", "topic/early", "--cascade=foreground").run();
    assertThat(system("get", "daemonsets", "-o=name").run()).doesNotContain("late");
  }

  @Test
  void aSecondClaimOnANameIsRefusedWithAnEvent() {
    apply("Topic", "second", "{name: market/prices}");
    awaitCause("topic/second", "NameConflict", "/prices");
    await()
        .atMost(PATIENCE)
        .untilAsserted(
            () ->
                assertThat(installation.kubectl("events", "--for=topic/second").run())
                    .contains("Warning", "NameConflict"));
    installation.kubectl("delete", "topic/second").run();
  }

  @Test
  void anAgentsRefusalReachesTheSubscriber() {
    apply("Subscriber", "group", "{topic: refused, address: '224.0.0.1:9000'}");
    awaitCause("subscriber/group", "Refused on node");
    installation.kubectl("delete", "subscriber/group").run();
  }

  @Test
  void aStandbyTakesOverAndReconcilesWithoutWriting() {
    installation.awaitReady("psb/default", "topic/prices");
    String leader = leader();
    system("scale", "deployment/kerncast-operator", "--replicas=2").run();
    system("rollout", "status", "deployment/kerncast-operator", "--timeout=3m").run();
    String standby =
        system(
                "get",
                "pods",
                "-l=app.kubernetes.io/component=operator",
                "--field-selector=metadata.name!=" + leader,
                "-o=jsonpath={.items[0].metadata.name}")
            .run();
    assertThat(metricsOf(standby)).doesNotContain("kerncast_operator_reconciles_total");
    String before = versions();

    system("annotate", "pod", leader, "controller.kubernetes.io/pod-deletion-cost=-1").run();
    system("scale", "deployment/kerncast-operator", "--replicas=1").run();
    await().atMost(PATIENCE).until(OperatorTest::leader, standby::equals);
    await()
        .atMost(PATIENCE)
        .during(Duration.ofSeconds(5))
        .untilAsserted(
            () ->
                assertThat(metricsOf(standby))
                    .contains(
                        "reconciles_total{kind=\"PubSubBroker\"}",
                        "reconciles_total{kind=\"Topic\"}")
                    .doesNotContain("kerncast_operator_status_writes_total"));
    assertThat(versions()).isEqualTo(before);
  }

  @Test
  void anEditToTheDaemonSetIsUndone() {
    String daemonSet = "daemonset/kerncast-agent-default";
    system("annotate", "--overwrite", daemonSet, "kerncast.io/made-from=edited").run();
    await()
        .atMost(PATIENCE)
        .untilAsserted(
            () ->
                assertThat(system("get", daemonSet, "-o=jsonpath={.metadata.annotations}").run())
                    .doesNotContain("edited"));
    installation.awaitReady("psb/default");
  }

  @ParameterizedTest
  @CsvSource({
    "operator, kerncast, get, secrets",
    "operator, kerncast, create, pods",
    "operator, default, create, daemonsets",
    "operator, default, list, pods",
    "operator, default, update, topics",
    "operator, kerncast, update, leases/another",
    "agent, kerncast, get, secrets",
    "agent, kerncast, list, pods",
    "agent, default, patch, subscribers",
    "agent, default, patch, pubsubbrokers"
  })
  void serviceAccountsLackWhatTheyDoNotNeed(
      String account, String namespace, String verb, String resource) {
    assertThat(
            installation
                .cluster()
                .kubectl(
                    "auth",
                    "can-i",
                    verb,
                    resource,
                    "--namespace",
                    namespace,
                    "--as=system:serviceaccount:kerncast:kerncast-" + account)
                .attempt()
                .out())
        .startsWith("no");
  }

  private static void apply(String kind, String name, String spec) {
    installation.kubectl("apply", "-f-").reading(manifest(kind, name, spec)).run();
  }

  private static void awaitCause(String resource, String... parts) {
    await()
        .atMost(PATIENCE)
        .pollInterval(Duration.ofMillis(500))
        .untilAsserted(
            () ->
                assertThat(installation.kubectl("get", resource, "-o=jsonpath=" + READY).run())
                    .contains(parts));
  }

  private static String leader() {
    return system("get", "lease/kerncast-operator", "-o=jsonpath={.spec.holderIdentity}")
        .run()
        .replaceFirst("_\\d+$", "");
  }

  private static String metricsOf(String pod) {
    return system(
            "get", "--raw", "/api/v1/namespaces/kerncast/pods/" + pod + ":8080/proxy/q/metrics")
        .run();
  }

  /** Not of BrokerNodes: agents rewrite theirs when a pod's interface comes or goes. */
  private static String versions() {
    String format = "-o=jsonpath={.items[*].metadata.resourceVersion}";
    return installation.kubectl("get", "psb,topics", format).run()
        + " "
        + system("get", "daemonsets", format).run();
  }

  private static Command system(Object... arguments) {
    return installation.cluster().kubectl("--namespace=kerncast").with(arguments);
  }
}
