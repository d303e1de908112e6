package io.kerncast.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;

/** Finds the last release, which {@code .ci/release} has built. */
public final class ReleasedBuild {
  private ReleasedBuild() {}

  static Path dist() {
    String folder = System.getProperty("kerncast.release", "");
    assertThat(folder)
        .withFailMessage("kerncast.release is not set: run this test through make test-namespaces")
        .isNotEmpty();
    return Path.of(folder).toAbsolutePath();
  }

  /** The release's {@code kerncast} command. */
  public static String kerncast() {
    return dist().resolve("bin/kerncast").toString();
  }
}
