package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Checks the chart's {@code helm test}. */
@Order(5)
class ChartHookTest {
  @RegisterExtension static final Installation installation = Installation.shared();

  @Test
  void itPassesMessagesBetweenTwoNodesOfABrokerThatTakesOnlyDeclaredTopics() {
    installation.cluster().local();
    installation.apply("PubSubBroker", "default", "{topicCreation: Declared}");
    installation.awaitReady("psb/default");

    Command.Result test = installation.helm("test", "kerncast").attempt();

    assertThat(test.status()).as(test.out() + test.err()).isZero();
    assertThat(test.err())
        .containsPattern("on node1 heard \\S+ on node2, through kerncast-default.kerncast:49152")
        .containsPattern("on node2 heard \\S+ on node1");
    assertThat(installation.system("get", "jobs,topics", "-o=name").run())
        .doesNotContain("kerncast-test");
  }

  @Test
  void itFailsForAnAbsentBrokerAndSaysSo() {
    try {
      installation
          .helm(
              "upgrade",
              "kerncast",
              "charts/kerncast",
              "--reuse-values",
              "--set=test.broker=absent")
          .run();

      Command.Result test = installation.helm("test", "kerncast").attempt();

      assertThat(test.status()).isNotZero();
      assertThat(test.err()).contains("found no Service kerncast-absent");
    } finally {
      installation.helm("rollback", "kerncast").run();
      installation.system("delete", "job/kerncast-test", "--ignore-not-found").run();
    }
  }

  @Test
  void itsPodsMeetTheRestrictedPodSecurityLevel() {
    String hooks =
        installation
            .cluster()
            .helm("template", "charts/kerncast", "--namespace=kerncast-e2e")
            .with("--show-only=templates/tests/exchange.yaml")
            .run();
    Command label = installation.kubectl("label", "namespace/kerncast-e2e");
    label.with("pod-security.kubernetes.io/warn=restricted").run();
    try {
      Command admit =
          installation.kubectl("create", "--dry-run=server", "--warnings-as-errors", "-f-");
      // The refusal shows that the label is in effect.
      Command weakened = admit.reading(hooks.replace("runAsNonRoot: true", "runAsNonRoot: false"));
      Installation.eventually()
          .untilAsserted(() -> assertThat(weakened.attempt().err()).contains("would violate"));
      assertThat(admit.reading(hooks).run()).contains("job.batch/kerncast-test");
    } finally {
      label.with("pod-security.kubernetes.io/warn-").run();
    }
  }
}
