package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Builds images with buildah, in a store of their own under the cache. */
record ImageBuilder(ClusterFolder folder) {
  static final String PAUSE = "localhost/kerncast-pause:1";

  private static final String BASE = "localhost/kerncast-base:bookworm";
  private static final String PRODUCT = "localhost/kerncast:latest";

  /** Returns an archive of the image that holds a pod's namespaces open. */
  Path buildPause() throws IOException {
    if (!exists(PAUSE)) {
      String container = buildah("from", "scratch").run();
      buildah("copy", container, "/usr/bin/catatonit", "/pause").run();
      buildah("config", "--entrypoint", "[\"/pause\", \"-P\"]", container).run();
      buildah("commit", "--rm", container, PAUSE).run();
    }
    return export(PAUSE, PAUSE, "pause.tar");
  }

  /**
   * Builds the checkout's Dockerfile with its dist/ in place of the source stages, and returns the
   * image's id.
   */
  String buildProduct(Path checkout) throws IOException {
    buildah("bud", "--isolation=chroot", "--layers", "--tag", PRODUCT, baseArguments())
        .with("--build-context", "dist=" + checkout.resolve("dist"), checkout)
        .run();
    // Or every build would leave a copy of dist/ in the store.
    buildah("rmi", "--prune").run();
    return buildah("images", "--quiet", "--no-trunc", PRODUCT).run();
  }

  Path exportProduct(String name) throws IOException {
    return export(PRODUCT, name, "product.tar");
  }

  /** On Debian 12 the base comes from the machine's own apt sources, and no registry is needed. */
  private List<String> baseArguments() throws IOException {
    if (!Files.readAllLines(Path.of("/etc/os-release")).contains("VERSION_CODENAME=bookworm")) {
      return List.of();
    }
    if (!exists(BASE)) {
      System.err.println("Making a Debian base image; this takes a minute, once");
      Path sources =
          Stream.of("/etc/apt/sources.list.d/debian.sources", "/etc/apt/sources.list")
              .map(Path::of)
              .filter(Files::exists)
              .findFirst()
              .orElseThrow(() -> new ClusterException("found no Debian sources under /etc/apt"));
      Path archive = folder.root().resolve("base.tar");
      withPrivateMounts("mmdebstrap", "--variant=apt", "bookworm", archive, sources).run();
      String container = buildah("from", "scratch").run();
      buildah("add", container, archive, "/").run();
      buildah("commit", "--rm", container, BASE).run();
      Files.delete(archive);
    }
    return List.of("--pull-never", "--build-arg", "BASE=" + BASE);
  }

  private boolean exists(String image) throws IOException {
    return buildah("inspect", "--type=image", image).succeeds();
  }

  private Path export(String image, String name, String file) throws IOException {
    Path archive = folder.root().resolve(file);
    Files.deleteIfExists(archive);
    buildah("push", image, "docker-archive:" + archive + ":" + name).run();
    return archive;
  }

  private Command buildah(Object... arguments) throws IOException {
    Path store = Files.createDirectories(folder.cache().resolve("images"));
    Path config =
        Files.writeString(
            store.resolve("containers.conf"),
            Template.fill("containers.conf", Map.of("store", store)));
    return withPrivateMounts("env", "CONTAINERS_CONF=" + config, "buildah")
        .with("--root", store, "--runroot", store.resolve("run"))
        .with(arguments);
  }

  /** An interrupted build then leaves no mount behind. */
  private static Command withPrivateMounts(Object... words) {
    return Command.of("unshare", "--mount").with(words);
  }
}
