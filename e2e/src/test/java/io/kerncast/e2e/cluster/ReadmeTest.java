package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the README's Kubernetes commands as they are written. */
@Order(1) // It installs the chart for the classes that share one.
class ReadmeTest {
  @RegisterExtension static final Installation installation = new Installation();

  private static final Pattern SHELL_BLOCK = Pattern.compile("(?s)```sh\n(.*?)```");

  @Test
  void itsCommandsShowMulticastASubscriberAndAMessage() throws IOException {
    TestCluster cluster = installation.cluster();
    cluster.local();
    Command shell =
        Command.of("env", "KUBECONFIG=" + cluster.kubeconfig())
            .with("KERNCAST_CLUSTER=" + TestCluster.localFolder().name())
            .with("bash", "-e", "-c", commands());
    // The last command follows a log, and never ends.
    try (BackgroundCommand session = new BackgroundCommand(shell)) {
      session.awaitLine(".* \\d\\d:\\d\\d:\\d\\d UTC \\d{4}", Duration.ofMinutes(6));
      assertThat(session.lines())
          .anyMatch(line -> line.matches("prices +market/prices +default +1 +(TC|XDP) +True.*"))
          .anyMatch(line -> line.matches("\\d+ from 10\\.244\\.[0-9.]+"));
      assertThat(
              cluster
                  .kubectl(
                      "get", "pods", "-l=app=multicast", "-o=jsonpath={.items[*].spec.nodeName}")
                  .run())
          .contains("node1", "node2");
    } finally {
      // The pods go first, or the operator would make a Topic for the name that they use.
      Command delete = cluster.kubectl("delete", "--namespace=default", "--ignore-not-found");
      delete.with("pod/publisher", "pod/subscriber").attempt();
      delete.with("--filename=deploy/examples/multicast.yaml").attempt();
      delete.with("topic/prices").attempt();
    }
    restoreTheBroker();
    installation.share();
  }

  /** The next classes expect the example broker, and no Topic in the operator's namespace. */
  private static void restoreTheBroker() {
    installation
        .kubectl(
            "patch",
            "pubsubbroker/default",
            "--type=merge",
            "-p",
            "{\"spec\": {\"multicast\": null}}")
        .run();
    Command names =
        installation.kubectl("get", "brokernodes", "-o=jsonpath={.items[*].status.topics[*].name}");
    Installation.eventually()
        .untilAsserted(() -> assertThat(names.run()).doesNotContain("$multicast"));
    installation.system("delete", "topics", "--all").run();
  }

  /** All of the section's commands but the first block, which needs Docker and a registry. */
  private static String commands() throws IOException {
    String section =
        Files.readString(Path.of("README.md")).split("## On Kubernetes", 2)[1].split("\n## ", 2)[0];
    List<String> blocks =
        SHELL_BLOCK.matcher(section).results().map(block -> block.group(1)).toList();
    assertThat(blocks.getFirst()).startsWith("docker build");
    return String.join("", blocks.subList(1, blocks.size()));
  }
}
