package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WatchedFilesTest {
  @TempDir Path folder;

  private static WatchedFiles<Integer> watch(Path file) throws IOException {
    return new WatchedFiles<>(List.of(file), files -> Integer.valueOf(new String(files[0], UTF_8)));
  }

  @Test
  void aMissingFileIsNamed() {
    Path file = folder.resolve("none");

    assertThatThrownBy(() -> watch(file))
        .isInstanceOf(IOException.class)
        .hasMessage("cannot read " + file + ": there is no such file");
  }

  @Test
  void aChangeTakesEffectOnceTwoPollsAgree() throws IOException {
    Path file = Files.writeString(folder.resolve("number"), "1");
    WatchedFiles<Integer> watched = watch(file);

    Files.writeString(file, "2");
    assertThat(watched.poll()).isFalse();
    Files.writeString(file, "23");
    assertThat(watched.poll()).isFalse();

    assertThat(watched.poll()).isTrue();
    assertThat(watched.get()).isEqualTo(23);
  }
}
