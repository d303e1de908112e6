package io.kerncast.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Checks that the agent and the edge export each series of the release, with its type and labels.
 */
class MetricsCompatibilityTest extends LanFixture {
  private static final int EDGE_HTTP_PORT = 8080;

  @Test
  void everySeriesOfTheReleaseIsStillExported() {
    List<String> released = seriesOf(ReleasedBuild.kerncast(), node);
    assertThat(released)
        .contains(
            "kerncast_copies_total{path=\"xdp\"}",
            "kerncast_topic_copies_total{topic=\"t\"}",
            "# TYPE kerncast_edge_drops counter");
    List<String> current = seriesOf(Lab.kerncast(), newNode());
    assertThat(released.stream().filter(series -> !current.contains(series)))
        .as("series of the release that are gone")
        .isEmpty();
  }

  /** Runs one build's agent and edge, with a topic in use so that the topics' series exist. */
  private List<String> seriesOf(String kerncast, LanHost on) {
    Path manifest = lab.file(Yaml.broker("") + Yaml.topic("t", ""));
    Agent agent = Agent.launch(kerncast, on.host(), List.of(), manifest).awaitReady();
    ChildProcess edge =
        on.host()
            .start(
                kerncast,
                "edge",
                "--broker=127.0.0.1",
                "--listen=:1883",
                "--http=127.0.0.1:" + EDGE_HTTP_PORT)
            .awaitOutput("Joined the broker");
    UdpClient client = client(newHost(), on, Ip.V4).subscribe("t");
    deliver(client, "PUBLISH t m", List.of(client));
    eventually(() -> assertThat(agent.metrics()).contains("{topic=\"t\"}"));

    // The edge serves its metrics at the same path as an agent does.
    return Stream.of(agent, new Agent(on.host(), edge, EDGE_HTTP_PORT))
        .flatMap(process -> process.metrics().lines())
        .filter(line -> line.startsWith("kerncast_") || line.startsWith("# TYPE kerncast_"))
        .map(line -> line.startsWith("#") ? line : withoutValue(line))
        .toList();
  }

  private static String withoutValue(String sample) {
    return sample.substring(0, sample.lastIndexOf(' '));
  }
}
