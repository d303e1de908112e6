package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.regex.Pattern;

/** One local node's kernel, as an administrator on the node sees it. */
record NodeKernel(Sandbox node) {
  private static final String PINS = "/sys/fs/bpf/kerncast";

  static NodeKernel of(TestCluster cluster, ClusterHost host) throws IOException {
    return new NodeKernel(cluster.local().sandbox(host));
  }

  /** The ids of the programs that the pinned links hold; there must be some. */
  List<String> programs() {
    List<String> ids =
        node.command(
                "find",
                PINS,
                "-path",
                "*/hooks/*",
                "-exec",
                "bpftool",
                "link",
                "show",
                "pinned",
                "{}",
                ";")
            .run()
            .lines()
            .flatMap(line -> Pattern.compile("prog (\\d+)").matcher(line).results())
            .map(match -> match.group(1))
            .distinct()
            .sorted()
            .toList();
    assertThat(ids).as("programs on %s", node.host()).isNotEmpty();
    return ids;
  }

  /** A link or a filter would keep its program loaded, and a program its maps. */
  void awaitGone(List<String> programs) {
    Installation.eventually()
        .untilAsserted(
            () -> {
              assertThat(hasPins()).as("pins on %s", node.host()).isFalse();
              assertThat(programs)
                  .noneMatch(id -> node.command("bpftool", "prog", "show", "id", id).succeeds());
            });
  }

  boolean hasPins() {
    return node.command("test", "-e", PINS).succeeds();
  }
}
