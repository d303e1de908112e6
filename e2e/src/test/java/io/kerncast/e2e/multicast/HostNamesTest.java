package io.kerncast.e2e.multicast;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PlainReceiver;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Subscribers whose address is a name, which the agent finds in a hosts file of the test's. */
class HostNamesTest extends LanFixture {
  @Test
  void aNameIsResolvedFollowedAndCheckedAgainstTheDestinations() throws IOException {
    List<LanHost> hosts = List.of(newHost(), newHost(), newHost());
    List<PlainReceiver> at =
        hosts.stream().map(on -> lab.own(new PlainReceiver(on, Ip.V4, 9125))).toList();
    PlainReceiver local = lab.own(new PlainReceiver(node, Ip.V4, 9125));
    String localhost = "127.0.0.1 localhost\n";
    Path file = lab.file(localhost + hosts.get(0).address() + " collector.example.org\n");
    node.host().withBpfFs().run("mount", "--bind", file.toString(), "/etc/hosts");
    startAgent(
        "dataPath: TC, access: {destinations: [127.0.0.0/8, %s, %s]}"
            .formatted(hosts.get(0).onlyThis(Ip.V4), hosts.get(1).onlyThis(Ip.V4)),
        Yaml.subscriber("named", "t", "collector.example.org:9125", "format: Raw"),
        Yaml.subscriber("local", "statsd", "localhost:9125", "format: Raw"),
        Yaml.subscriber("unknown", "t", "nowhere.invalid:9125"));
    UdpClient publisher = client(hosts.getFirst());
    publisher.send("PUBLISH statsd local");
    local.expect("local");
    awaitPath(publisher, "t", 1, "TC");
    publisher.send("PUBLISH t first");
    at.get(0).expect("first");
    agent.process().awaitOutput("the node's resolver does not know nowhere.invalid");

    Files.writeString(file, localhost + hosts.get(1).address() + " collector.example.org\n");
    eventually(
        () -> {
          publisher.send("PUBLISH t moved");
          assertThat(at.get(1).drain(100)).isNotEmpty();
        });

    Files.writeString(file, localhost + hosts.get(2).address() + " collector.example.org\n");
    agent
        .process()
        .awaitOutput(at.get(2).address() + " is outside the broker's access.destinations");
    assertThat(publisher.row("t")).startsWith("0 ");
  }
}
