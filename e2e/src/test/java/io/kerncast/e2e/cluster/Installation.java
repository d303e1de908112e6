package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterTestExecutionCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Lends a test class a cluster without Kerncast, and removes whatever the class installs there. */
final class Installation
    implements BeforeAllCallback, AfterTestExecutionCallback, AfterAllCallback {
  private static final String SYSTEM_NAMESPACE = "kerncast";
  private static final String TEST_NAMESPACE = "kerncast-e2e";
  private static final String TIMEOUT = "--timeout=3m";

  private final TestCluster cluster = TestCluster.fromEnvironment();
  private boolean isOurs;

  TestCluster cluster() {
    return cluster;
  }

  /** Acts in the namespace for the tests' Topics, Subscribers and pods. */
  Command kubectl(Object... arguments) {
    return cluster.kubectl("--namespace", TEST_NAMESPACE).with(arguments);
  }

  void installChart() {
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
    cluster
        .helm("install", "kerncast", "charts/kerncast", "--namespace", SYSTEM_NAMESPACE, image)
        .with("--wait", TIMEOUT)
        .run();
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

  @Override
  public void beforeAll(ExtensionContext context) {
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
      printDiagnosis();
    }
  }

  @Override
  public void afterAll(ExtensionContext context) {
    if (!isOurs) {
      return;
    }
    if (context.getExecutionException().isPresent()) {
      printDiagnosis();
    }
    // The broker goes first, while its agents still have the rights to clean up. This fails only
    // if the CRDs never arrived.
    cluster.kubectl("delete", "pubsubbrokers", "--all", "--cascade=foreground", TIMEOUT).attempt();
    // The chart's cluster-wide objects have the same names as the manifests'.
    cluster.kubectl("delete", "--ignore-not-found", TIMEOUT, "-f", "deploy/", "-f", "crds/").run();
    cluster.kubectl("delete", "namespace", TEST_NAMESPACE, TIMEOUT).run();
  }

  /** The cluster may be gone by the time someone reads the failure. */
  private void printDiagnosis() {
    Command system = cluster.kubectl("--namespace", SYSTEM_NAMESPACE);
    System.err.println(kubectl("get", "kerncast", "-o=yaml").attempt().out());
    System.err.println(system.with("get", "pods,events", "-o=wide").attempt().out());
    for (String pod : system.with("get", "pods", "-o=name").attempt().out().lines().toList()) {
      System.err.println(system.with("logs", "--prefix", "--tail=50", pod).attempt().out());
    }
  }
}
