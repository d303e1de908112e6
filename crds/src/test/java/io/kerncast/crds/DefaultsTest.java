package io.kerncast.crds;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DefaultsTest {
  private final KubernetesSerialization yaml = new KubernetesSerialization();

  @ParameterizedTest
  @ValueSource(
      strings = {"metadata: {name: a}", "spec: {}", "spec: {limits: {}, access: {}, later: 1}"})
  void absentBrokerFieldsTakeTheirDefaults(String manifest) {
    assertThat(yaml.unmarshal(manifest, PubSubBroker.class).getSpec())
        .isEqualTo(PubSubBrokerSpec.DEFAULTS);
  }

  @Test
  void oneLimitLeavesTheOthersAtTheirDefaults() {
    PubSubBrokerSpec spec =
        yaml.unmarshal("spec: {dataPath: Socket, limits: {topics: 5}}", PubSubBroker.class)
            .getSpec();
    assertThat(spec.limits()).isEqualTo(new Limits(5, 1024, 262144, 12288));
    assertThat(spec.dataPath()).isEqualTo(DataPath.SOCKET);
  }

  @Test
  void topicWithoutSpecIsNamedAfterItself() {
    Topic topic = yaml.unmarshal("metadata: {name: prices}", Topic.class);
    assertThat(topic.topicName()).isEqualTo("prices");
    assertThat(topic.brokerName()).isEqualTo("default");
  }
}
