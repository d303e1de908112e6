package io.kerncast.agent.files;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.manifest.Manifests;
import io.kerncast.agent.subscriptions.Declared;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FileSourceTest {
  @Test
  void aTimestampMakesATopicOlderThanThoseWithoutWhichGoByPosition(@TempDir Path folder)
      throws Exception {
    String text =
        Stream.of(
                "z",
                "a",
                "later, creationTimestamp: 2026-01-02T00:00:00Z",
                "first, creationTimestamp: '2026-01-02T00:00:00+01:00'")
            .map(
                name ->
                    "{apiVersion: kerncast.io/v1alpha1, kind: Topic, metadata: {name: "
                        + name
                        + "}}")
            .collect(Collectors.joining("\n---\n"));
    Manifests manifests =
        Manifests.read(List.of(Files.writeString(folder.resolve("m.yaml"), text)));
    assertThat(FileSource.declarations(manifests).values().stream().sorted(Declared.OLDEST_FIRST))
        .extracting(Declared::topic)
        .containsExactly("first", "later", "z", "a");
  }
}
