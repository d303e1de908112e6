package io.kerncast.crds;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CrdFilesTest {
  @ParameterizedTest
  @ValueSource(classes = {PubSubBroker.class, Topic.class, Subscriber.class, BrokerNode.class})
  void committedCrdMatchesItsClass(Class<? extends HasMetadata> type) throws IOException {
    Path file = Path.of(HasMetadata.getFullResourceName(type) + ".yaml");
    String generated = CrdYaml.of(type);
    if (Boolean.getBoolean("kerncast.crds.write")) {
      Files.writeString(file, generated);
    }
    assertThat(file).as("crds/%s is stale: run deploy/generate.sh", file).hasContent(generated);
  }
}
