package io.kerncast.agent.source.files;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.agent.source.manifest.ManifestException;
import io.kerncast.crds.Topic;
import java.io.InputStream;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ChangesTest {
  @TempDir Path folder;
  private Path file;
  private Changes changes;

  private static String topic(String name) {
    return "---\n{apiVersion: kerncast.io/v1alpha1, kind: Topic, metadata: {name: " + name + "}}\n";
  }

  @BeforeEach
  void follow() throws Exception {
    file = Files.writeString(folder.resolve("m.yaml"), topic("a") + topic("b"));
    Path link = Files.createSymbolicLink(folder.resolve("link.yaml"), file);
    changes = new Changes(Reading.of(List.of(link)));
  }

  /** The topics of each reading that several polls bring. */
  private List<List<String>> readings() throws ManifestException {
    List<List<String>> all = new ArrayList<>();
    for (int i = 0; i < 5; i++) {
      changes
          .poll()
          .ifPresent(
              each -> all.add(each.manifests().topics().stream().map(Topic::topicName).toList()));
    }
    return all;
  }

  @Test
  void aValidFirstHalfIsNotReadWhileItsWriterStalls() throws Exception {
    try (Writer writer = Files.newBufferedWriter(file)) {
      writer.append(topic("a")).flush();
      assertThat(readings()).isEmpty();
      writer.append(topic("b") + topic("c")).flush();
      assertThat(readings()).isEmpty();
    }
    assertThat(readings()).containsExactly(List.of("a", "b", "c"));
  }

  @Test
  void aReaderHoldsNothingUpAndNorDoesTheWriterOfAFileThatWasReplaced() throws Exception {
    try (Writer stalled = Files.newBufferedWriter(file)) {
      stalled.append(topic("a")).flush();
      assertThat(readings()).isEmpty();
      Path next = Files.writeString(folder.resolve("next"), topic("c"));
      Files.move(next, file, StandardCopyOption.ATOMIC_MOVE);
      try (InputStream _ = Files.newInputStream(file)) {
        assertThat(readings()).containsExactly(List.of("c"));
      }
    }
  }

  @Test
  void anUnchangedFileThatIsHeldOpenDelaysNoOther() throws Exception {
    Path other = Files.writeString(folder.resolve("other.yaml"), topic("x"));
    changes = new Changes(Reading.of(List.of(file, other)));
    try (Writer _ = Files.newBufferedWriter(other, StandardOpenOption.APPEND)) {
      Files.writeString(file, topic("c"));
      assertThat(readings()).containsExactly(List.of("c", "x"));
    }
  }

  @Test
  void aListMayHoldAnchorsBesideItsItems() throws Exception {
    Files.writeString(
        file, "{apiVersion: v1, kind: List, x: &t " + topic("c").substring(4) + ", items: [*t]}");
    assertThat(readings()).containsExactly(List.of("c"));
  }

  @Test
  void aBadOrMissingFileIsReportedOnceAndItsRepairIsRead() throws Exception {
    Files.writeString(file, topic("a") + topic("b").substring(0, 40));
    assertThatThrownBy(this::readings).hasMessageContaining("link.yaml:4: not valid YAML");
    assertThat(readings()).isEmpty();
    Files.delete(file);
    assertThatThrownBy(this::readings).hasMessageEndingWith("no such file");
    Files.writeString(file, topic("c"));
    assertThat(readings()).containsExactly(List.of("c"));
  }
}
