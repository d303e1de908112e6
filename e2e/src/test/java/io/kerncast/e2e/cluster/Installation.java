package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterTestExecutionCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Lends a test class a cluster without Kerncast, and removes whatever the class installs there. A
 * {@link #shared} one lends it the installation that the class before it has left.
 */
final class Installation
    implements BeforeAllCallback, AfterTestExecutionCallback, AfterAllCallback {
  /** The example broker's name in the cluster's DNS. */
  static final String BROKER_SERVICE = "kerncast-default.kerncast";

  private static final String SYSTEM_NAMESPACE = "kerncast";
  static final String TEST_NAMESPACE = "kerncast-e2e";
  private static final String TIMEOUT = "--timeout=3m";

  private static final ExtensionContext.Namespace STORE =
      ExtensionContext.Namespace.create(Installation.class);

  private final TestCluster cluster = TestCluster.fromEnvironment();
  private boolean isOurs;
  private boolean isShared;
  private boolean hasFailed;

  /** An installation that a class has left for the next. JUnit closes it if none takes it. */
  private record Leftover(Installation installation) implements AutoCloseable {
    @Override
    public void close() {
      installation.remove();
    }
  }

  /**
   * The chart with its defaults and the example broker, for a class that leaves both as they are.
   * Such classes have an {@code @Order}, which makes them run one after another.
   */
  static Installation shared() {
    Installation installation = new Installation();
    installation.share();
    return installation;
  }

  /** Leaves the default chart that this class has installed to the next class. */
  void share() {
    isShared = true;
  }

  TestCluster cluster() {
    return cluster;
  }

  /** Acts in the namespace for the tests' Topics, Subscribers and pods. */
  Command kubectl(Object... arguments) {
    return cluster.kubectl("--namespace", TEST_NAMESPACE).with(arguments);
  }

  /** Acts in the operator's namespace. */
  Command system(Object... arguments) {
    return cluster.kubectl("--namespace", SYSTEM_NAMESPACE).with(arguments);
  }

  Command helm(Object... arguments) {
    return cluster.helm("--namespace", SYSTEM_NAMESPACE, TIMEOUT).with(arguments);
  }

  static String manifest(String kind, String name, String spec) {
    return "apiVersion: kerncast.io/v1alpha1\nkind: %s\nmetadata: {name: %s}\nspec: %s\n"
        .formatted(kind, name, spec);
  }

  void apply(String kind, String name, String spec) {
    kubectl("apply", "-f-").reading(manifest(kind, name, spec)).run();
  }

  /** Each poll starts a kubectl, which is too slow to do ten times a second. */
  static ConditionFactory eventually() {
    return await()
        .atMost(Duration.ofMinutes(2))
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(500));
  }

  /** Waits until the reason and the message of the Ready condition hold all the parts. */
  void awaitCause(String resource, String... parts) {
    awaitCondition("Ready", resource, List.of(parts));
  }

  void awaitCondition(String type, String resource, List<String> parts) {
    Command cause =
        kubectl(
            "get",
            resource,
            "-o=jsonpath={.status.conditions[?(@.type=='" + type + "')]['reason','message']}");
    eventually().untilAsserted(() -> assertThat(cause.run()).contains(parts));
  }

  void awaitWarning(String resource, String reason) {
    Command events = kubectl("events", "--types=Warning", "--for=" + resource);
    eventually().untilAsserted(() -> assertThat(events.run()).contains(reason));
  }

  void awaitField(String resource, String jsonPath, Object value) {
    Command field = kubectl("get", resource, "-o=jsonpath={" + jsonPath + "}");
    eventually()
        .untilAsserted(
            () ->
                assertThat(field.attempt().out())
                    .as("%s of %s", jsonPath, resource)
                    .isEqualTo(value.toString()));
  }

  void awaitBrokerNodes(String broker, String... nodes) {
    Command list =
        kubectl(
            "get",
            "brokernodes",
            "-l=kerncast.io/broker=" + broker,
            "-o=jsonpath={.items[*].spec.node}");
    eventually().untilAsserted(() -> assertThat(list.run()).isEqualTo(String.join(" ", nodes)));
  }

  /** A field of each of a broker's agents' pods. */
  List<String> agents(String broker, String jsonPath) {
    return system(
            "get",
            "pods",
            "-l=app.kubernetes.io/component=agent,kerncast.io/broker=" + broker,
            "-o=jsonpath={range .items[*]}{" + jsonPath + "}{'\\n'}{end}")
        .run()
        .lines()
        .toList();
  }

  String operatorMetrics(String pod) {
    return system(
            "get",
            "--raw",
            "/api/v1/namespaces/" + SYSTEM_NAMESPACE + "/pods/" + pod + ":8080/proxy/q/metrics")
        .run();
  }

  void installChart(String... options) {
    int colon = cluster.image().lastIndexOf(':');
    // The local cluster's image has the chart's default name, and that is part of the test.
    List<String> image =
        cluster.isLocal()
            ? List.of()
            : List.of(
                "--set-string=image.repository=" + cluster.image().substring(0, colon),
                "--set-string=image.tag=" + cluster.image().substring(colon + 1));
    cluster.kubectl("create", "namespace", SYSTEM_NAMESPACE).run();
    cluster
        .kubectl("label", "namespace", SYSTEM_NAMESPACE)
        .with("pod-security.kubernetes.io/enforce=privileged")
        .run();
    helm("install", "kerncast", "charts/kerncast", "--wait", image, List.of(options)).run();
  }

  void installManifests() throws IOException {
    Command apply = cluster.kubectl("apply", "-f", "crds/", "-f");
    if (cluster.isLocal()) {
      apply.with("deploy/").run();
    } else {
      String manifest = Files.readString(Path.of("deploy/kerncast.yaml"));
      apply.with("-").reading(manifest.replaceAll("kerncast:\\d[\\w.-]*", cluster.image())).run();
    }
    cluster.kubectl("wait", "--for=condition=Established", "-f", "crds/", TIMEOUT).run();
  }

  void startExampleBroker() {
    kubectl("apply", "-f", "deploy/examples/broker.yaml").run();
    awaitReady("pubsubbroker/default", "topic/prices");
  }

  void awaitReady(String... resources) {
    kubectl("wait", "--for=condition=Ready", TIMEOUT, List.of(resources)).run();
  }

  /** Leaves everything installed, on a cluster that is about to be removed. */
  void abandon() {
    isOurs = false;
  }

  @Override
  public void beforeAll(ExtensionContext context) {
    Leftover leftover = context.getRoot().getStore(STORE).remove(Leftover.class, Leftover.class);
    if (leftover != null && isShared) {
      isOurs = true;
    } else {
      if (leftover != null) {
        leftover.close();
      }
      claimEmptyCluster();
      if (isShared) {
        installChart();
      }
    }
    if (isShared) {
      startExampleBroker();
    }
  }

  private void claimEmptyCluster() {
    String found =
        cluster.kubectl("get", "--ignore-not-found", "-o=name", "-f", "crds/").run()
            + cluster
                .kubectl("get", "--ignore-not-found", "-o=name", "namespace")
                .with(SYSTEM_NAMESPACE, TEST_NAMESPACE)
                .run();
    assertThat(found)
        .as("parts of Kerncast on the cluster; the tests would destroy them, so remove them first")
        .isEmpty();
    isOurs = true;
    cluster.kubectl("create", "namespace", TEST_NAMESPACE).run();
  }

  @Override
  public void afterTestExecution(ExtensionContext context) {
    if (context.getExecutionException().isPresent()) {
      hasFailed = true;
      printDiagnosis();
    }
  }

  @Override
  public void afterAll(ExtensionContext context) {
    if (!isOurs) {
      return;
    }
    if (context.getExecutionException().isPresent()) {
      hasFailed = true;
      printDiagnosis();
    }
    if (isShared && !hasFailed) {
      context.getRoot().getStore(STORE).put(Leftover.class, new Leftover(this));
      kubectl("delete", "subscribers,topics,deployments,services,pods", "--all", TIMEOUT).run();
    } else {
      remove();
    }
  }

  private void remove() {
    // The brokers go first, while there is an operator to clean up. This fails only if the CRDs
    // never arrived.
    cluster.kubectl("delete", "pubsubbrokers", "--all", "--cascade=foreground", TIMEOUT).attempt();
    cluster.kubectl("delete", "namespace", TEST_NAMESPACE, "--wait=false").run();
    cluster.kubectl("wait", "--for=delete", "brokernodes", "--all", "--timeout=1m").attempt();
    // The chart's cluster-wide objects have the same names as the manifests'.
    cluster.kubectl("delete", "--ignore-not-found", TIMEOUT, "-f", "deploy/", "-f", "crds/").run();
    cluster.kubectl("delete", "--ignore-not-found", "namespace", TEST_NAMESPACE, TIMEOUT).run();
  }

  /** The cluster may be gone by the time someone reads the failure. */
  private void printDiagnosis() {
    Command system = system();
    System.err.println(kubectl("get", "kerncast", "-o=yaml").attempt().out());
    System.err.println(system.with("get", "pods,events", "-o=wide").attempt().out());
    for (String pod : system.with("get", "pods", "-o=name").attempt().out().lines().toList()) {
      System.err.println(system.with("logs", "--prefix", "--tail=50", pod).attempt().out());
    }
  }
}
