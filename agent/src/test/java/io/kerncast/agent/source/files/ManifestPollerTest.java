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

class ManifestPollerTest {
  @TempDir Path folder;
  private Path file;
  private ManifestPoller poller;

  private static String topic(String name) {
    return "---\n{apiVersion: kerncast.io/v1alpha1, kind: Topic, metadata: {name: " + name + "}}\n";
  }

  @BeforeEach
  void watchFiles() throws Exception {
    file = Files.writeString(folder.resolve("m.yaml"), topic("a") + topic("b"));
    Path link = Files.createSymbolicLink(folder.resolve("link.yaml"), file);
    poller = new ManifestPoller(ManifestSnapshot.of(List.of(link)));
  }

  /** Polls several times, and returns the topics of each snapshot. */
  private List<List<String>> snapshots() throws ManifestException {
    List<List<String>> all = new ArrayList<>();
    for (int i = 0; i < 5; i++) {
      poller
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
      assertThat(snapshots()).isEmpty();
      writer.append(topic("b") + topic("c")).flush();
      assertThat(snapshots()).isEmpty();
    }
    assertThat(snapshots()).containsExactly(List.of("a", "b", "c"));
  }

  @Test
  void neitherAReaderNorTheWriterOfAReplacedFileDelaysAReload() throws Exception {
    try (Writer stalled = Files.newBufferedWriter(file)) {
      stalled.append(topic("a")).flush();
      assertThat(snapshots()).isEmpty();
      Path next = Files.writeString(folder.resolve("next"), topic("c"));
      Files.move(next, file, StandardCopyOption.ATOMIC_MOVE);
      try (InputStream _ = Files.newInputStream(file)) {
        assertThat(snapshots()).containsExactly(List.of("c"));
      }
    }
  }

  @Test
  void anUnchangedFileThatIsHeldOpenDelaysNoOther() throws Exception {
    Path other = Files.writeString(folder.resolve("other.yaml"), topic("x"));
    poller = new ManifestPoller(ManifestSnapshot.of(List.of(file, other)));
    try (Writer _ = Files.newBufferedWriter(other, StandardOpenOption.APPEND)) {
      Files.writeString(file, topic("c"));
      assertThat(snapshots()).containsExactly(List.of("c", "x"));
    }
  }

  @Test
  void aListMayHoldAnchorsBesideItsItems() throws Exception {
    Files.writeString(
        file, "{apiVersion: v1, kind: List, x: &t " + topic("c").substring(4) + ", items: [*t]}");
    assertThat(snapshots()).containsExactly(List.of("c"));
  }

  @Test
  void aBadOrMissingFileIsReportedOnceAndItsRepairIsRead() throws Exception {
    Files.writeString(file, topic("a") + topic("b").substring(0, 40));
    assertThatThrownBy(this::snapshots).hasMessageContaining("link.yaml:4: not valid YAML");
    assertThat(snapshots()).isEmpty();
    Files.delete(file);
    assertThatThrownBy(this::snapshots).hasMessageEndingWith("no such file");
    Files.writeString(file, topic("c"));
    assertThat(snapshots()).containsExactly(List.of("c"));
  }
}
