package io.kerncast.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.io.IOException;
import java.io.InputStream;
import java.net.DatagramSocket;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Checks that the agent names each fault in its setup, and serves as much as it still can. */
class FailuresTest extends LanFixture {
  private String failureOf(Path file, String... options) {
    ChildProcess process = Agent.launch(node.host(), List.of(), file, options).process();
    assertThat(process.awaitExit()).isEqualTo(1);
    assertThat(process.output().lines()).hasSize(1);
    return process.output();
  }

  private void assertNothingAttached() {
    assertThat(node.host().run("ip", "link", "show", "eth0")).doesNotContain("xdp");
    assertThat(node.host().path("/sys/fs/bpf/kerncast")).doesNotExist();
  }

  @Test
  void aBadManifestIsNamedWithItsLine() {
    Path file = lab.file(Yaml.broker("dataPth: TC"));
    assertThat(failureOf(file)).contains(file + ":5", "dataPth");
    assertThat(failureOf(Path.of("/no/such.yaml"))).contains("/no/such.yaml");
    assertNothingAttached();
  }

  @Test
  void aTakenPortIsNamed() {
    Path file = lab.file(Yaml.broker("portCount: 2"));
    try (DatagramSocket _ = node.host().call(() -> new DatagramSocket(49153))) {
      assertThat(failureOf(file)).contains("UDP port 49153 is already in use");
    }
    lab.own(node.host().call(() -> new ServerSocket(49152)));
    assertThat(failureOf(file)).contains("TCP 127.0.0.1:49152", "in use");
    assertNothingAttached();
  }

  @Test
  void aBadManifestOrATakenPortOnReloadLeavesTheBrokerAsItWas() {
    LanHost host = newHost();
    UdpClient declared = client(host);
    startAgent("", Yaml.subscriber("s", "t", declared.address()));
    lab.own(node.host().call(() -> new DatagramSocket(5000)));
    rewrite("kind: [", "runs as before: " + manifest);
    rewrite("", "runs as before: " + manifest);
    rewrite(Yaml.broker("port: 5000"), "runs as before: UDP port 5000 is already in use");
    deliver(client(host), "PUBLISH t m", List.of(declared), Map.of("XDP", 1));
  }

  @Test
  void aMissingPrivilegeIsNamedAndTheSocketPathServes() {
    List<String> without = List.of("setpriv", "--bounding-set", "-bpf,-sys_admin");
    agent = Agent.launch(node.host(), without, lab.file(Yaml.broker("dataPath: XDP"))).awaitReady();
    assertThat(agent.process().output())
        .contains("the process lacks CAP_BPF", "earliest path is Socket");
    LanHost host = newHost();
    deliver(
        client(host),
        "PUBLISH t m",
        subscribers(2, List.of(host), Ip.V4, "t"),
        Map.of("Socket", 2));
    assertNothingAttached();
  }

  @Test
  void threeCapabilitiesAreEnough() {
    List<String> only = List.of("setpriv", "--bounding-set", "-all,+bpf,+perfmon,+net_admin");
    Path file = lab.file(Yaml.broker(""));
    Agent.launch(node.host(), only, file).awaitReady().process().close();
    agent = Agent.launch(node.host(), only, file).awaitReady();
    assertThat(agent.process().output()).doesNotContain("WARN");
    LanHost host = newHost();
    deliver(
        client(host), "PUBLISH t m", subscribers(2, List.of(host), Ip.V4, "t"), Map.of("XDP", 2));
    agent.process().close();
    node.host()
        .run(only.get(0), only.get(1), only.get(2), Lab.kerncast(), "cleanup", "--name", "default");
    assertNothingAttached();
  }

  @Test
  void withoutABpffsTheKernelServesUntilTheAgentEnds() {
    agent = Agent.start(node.host(), lab.file(Yaml.broker("")), "--pin-dir", "/proc/kerncast");
    assertThat(agent.process().output())
        .contains("forwarding stops with the agent: /proc/kerncast is not in a bpffs");
    LanHost host = newHost();
    deliver(client(host), "PUBLISH t m", List.of(client(host).subscribe("t")), Map.of("XDP", 1));
    agent.process().close();
    eventually(this::assertNothingAttached);
  }

  @Test
  void withoutLibbpfTheCauseIsNamedAndTheSocketPathServes() {
    node.host()
        .withBpfFs()
        .run("sh", "-c", "mount --bind /dev/null \"$(readlink -f /usr/lib/*/libbpf.so.1)\"");
    startAgent("");
    assertThat(agent.process().output()).contains("libbpf.so.1", "earliest path is Socket");
    LanHost host = newHost();
    deliver(client(host), "PUBLISH t m", List.of(client(host).subscribe("t")), Map.of("Socket", 1));
  }

  @Test
  void aVerifiersRefusalIsNamedAndTheSocketPathServes(@TempDir Path classPath) throws IOException {
    // The programs as a kernel sees them that lacks a helper: a call of number 1 goes to 32,767.
    // Only the first match is sure to be code, which comes first in the file.
    String resource = "io/kerncast/bpf/broker.bpf.o";
    Path altered = classPath.resolve(resource);
    Files.createDirectories(altered.getParent());
    try (InputStream in = ClassLoader.getSystemResourceAsStream(resource)) {
      String object = HexFormat.of().formatHex(in.readAllBytes());
      Files.write(
          altered,
          HexFormat.of().parseHex(object.replaceFirst("8500000001000000", "85000000ff7f0000")));
    }
    startAgent(Agent.withJavaOption("-Xbootclasspath/a:" + classPath), "dataPath: XDP");
    assertThat(agent.process().output())
        .contains("invalid func unknown#32767", "only the socket path is in use: load broker.bpf.o")
        .contains("earliest path is Socket");
    LanHost host = newHost();
    deliver(client(host), "PUBLISH t m", List.of(client(host).subscribe("t")), Map.of("Socket", 1));
    assertThat(node.host().run("ip", "link", "show", "eth0")).doesNotContain("xdp");
  }

  @Test
  void aSubscriberThatNamesNoOrdinaryReceiverIsRefused() {
    startAgent(
        "access: {sources: [0.0.0.0/0]}",
        Yaml.subscriber("a", "t", "169.254.7.7:9000"),
        Yaml.subscriber("b", "t", "239.1.1.1:9000"),
        Yaml.subscriber("c", "t", "10.77.0.255:9000"),
        Yaml.subscriber("d", "t", "10.77.0.1:49152"));
    assertThat(agent.process().output())
        .contains(
            "a is refused: 169.254.7.7:9000 is link-local",
            "b is refused: 239.1.1.1:9000 is not a unicast address",
            "c is refused: 10.77.0.255:9000 is not a unicast address",
            "d is refused: 10.77.0.1:49152 has the broker's own port");
    assertThat(agent.metric("kerncast_subscriptions")).isZero();
  }
}
