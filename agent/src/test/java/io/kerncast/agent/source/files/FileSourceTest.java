package io.kerncast.agent.source.files;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.source.manifest.Manifests;
import io.kerncast.agent.subscriptions.DeclaredResource;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FileSourceTest {
  @Test
  void topicsWithATimestampAreOlderAndTheOthersFollowInFileOrder(@TempDir Path folder)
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
    assertThat(
            FileSource.declarations(manifests).values().stream()
                .sorted(DeclaredResource.OLDEST_FIRST))
        .extracting(DeclaredResource::topic)
        .containsExactly("first", "later", "z", "a");
  }
}
