package io.kerncast.operator.controller;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.Samples;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.edge.EdgeServices;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class AppliedObjectsTest {
  private final AppliedObjects applied = new AppliedObjects();
  private final DaemonSet desired = daemonSet("{image: mine}");
  private final DaemonSet stored = daemonSet("{image: mirror/mine}");

  @BeforeEach
  void applyThroughAWebhookThatRewritesTheImage() {
    stored.getMetadata().setUid("first");
    stored.getMetadata().setGeneration(2L);
    applied.record(desired, stored);
  }

  @Test
  void whatTheServerRewroteIsUpToDateUntilTheDesiredObjectChanges() {
    assertThat(applied.isUpToDate(stored, desired)).isTrue();
    assertThat(applied.isUpToDate(stored, daemonSet("{image: other}"))).isFalse();
    assertThat(new AppliedObjects().isUpToDate(stored, desired)).isFalse();
  }

  @Test
  void anEditedOrReplacedObjectIsNotUpToDate() {
    assertThat(applied.isUpToDate(Samples.nextGeneration(stored), desired)).isFalse();
    DaemonSet replaced = stored.edit().editMetadata().withUid("second").endMetadata().build();
    assertThat(applied.isUpToDate(replaced, desired)).isFalse();
    DaemonSet bare = stored.edit().editMetadata().withAnnotations(Map.of()).endMetadata().build();
    assertThat(applied.isUpToDate(bare, desired)).isFalse();
  }

  @Test
  void aCachedCopyFromBeforeTheApplyIsNotUpToDate() {
    DaemonSet stale = stored.edit().editMetadata().withGeneration(1L).endMetadata().build();
    assertThat(applied.isUpToDate(stale, desired)).isFalse();
  }

  @Test
  void anEditToAServiceIsFoundInItsSpec() {
    PubSubBroker broker = Samples.broker("{edge: {}}");
    Service sent = EdgeServices.main(broker, broker.getSpec().edge(), "system");
    Service actual = sent.edit().editSpec().withClusterIP("10.96.0.7").endSpec().build();
    actual.getMetadata().setUid("service");
    applied.record(sent, actual);

    assertThat(applied.isUpToDate(actual, sent)).isTrue();
    Service edited = actual.edit().editSpec().withSessionAffinity("None").endSpec().build();
    assertThat(applied.isUpToDate(edited, sent)).isFalse();
  }

  private static DaemonSet daemonSet(String spec) {
    return AgentDaemonSet.of(Samples.broker(spec), Samples.SETTINGS);
  }
}
