package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.libbpf.BpfFs;
import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.e2e.fixtures.ForeignPrograms;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.NumberedPublisher;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import io.kerncast.lab.Yaml;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Checks that the kernel goes on forwarding while agents stop, restart and replace its programs.
 */
class LifecycleTest extends LanFixture {
  private LanHost host;

  @BeforeEach
  void addHost() {
    host = newHost();
  }

  private Path pin(String name) {
    return node.host().path("/sys/fs/bpf/kerncast/default/" + name);
  }

  private void restart() {
    agent.process().close();
    agent = Agent.start(node.host(), manifest);
  }

  /** The ids of the maps that the XDP program on eth0 uses. */
  private List<String> mapsInUse() {
    String program = find("prog/xdp id (\\d+)", node.host().run("ip", "link", "show", "eth0"));
    String description = node.host().run("bpftool", "prog", "show", "id", program);
    return List.of(find("map_ids (\\S+)", description).split(",", -1));
  }

  private static String find(String pattern, String text) {
    return Pattern.compile(pattern).matcher(text).results().findFirst().orElseThrow().group(1);
  }

  /** Waits until the kernel has freed these maps, except those that the new programs share. */
  private void awaitFreed(List<String> maps) {
    List<String> replaced = new ArrayList<>(maps);
    replaced.removeAll(mapsInUse());
    assertThat(replaced).isNotEmpty();
    eventually(
        () ->
            assertThat(replaced)
                .noneMatch(
                    id -> node.host().start("bpftool", "map", "show", "id", id).awaitExit() == 0));
  }

  /** The counters outlast the agents. TC stands in for XDP for a moment of each takeover. */
  private void assertKernelMade(long copies, String path) {
    assertThat(copies("XDP") + copies("TC")).isEqualTo(copies);
    assertThat(copies(path)).isGreaterThan(copies / 2);
  }

  @ParameterizedTest
  @ValueSource(strings = {"XDP", "TC"})
  void fiveKillsUnderTrafficLoseAndDuplicateNothing(String path) {
    UdpClient declared = client(host);
    startAgent("dataPath: " + path, Yaml.subscriber("s", "t", declared.address()));
    List<UdpClient> subscribers = new ArrayList<>(subscribers(2, List.of(host), Ip.V4, "t"));
    assertThat(subscribers.getFirst().ask("SUBSCRIBE t lease=600")).isEqualTo("SUBACK t");
    subscribers.add(declared);
    int sent =
        NumberedPublisher.flowThrough(
            client(host),
            "t",
            subscribers,
            () -> {
              for (int i = 0; i < 5; i++) {
                restart();
              }
            });
    assertKernelMade(3L * (sent + 1), path);
    assertThat(pin("hooks").toFile().list()).hasSize(path.equals("XDP") ? 2 : 1);
    assertThat(client(host).row("t")).isEqualTo("3 " + path + " 0");
  }

  @Test
  void mapsOfAnotherSizeTakeOverUnderTrafficOnReloadAndOnRestart() throws Exception {
    startAgent("");
    List<UdpClient> subscribers = subscribers(3, List.of(host), Ip.V4, "t");
    String asAtFirst = Files.readString(manifest);
    int sent =
        NumberedPublisher.flowThrough(
            client(host),
            "t",
            subscribers,
            () -> {
              List<String> old = mapsInUse();
              reconfigure("limits: {topics: 1, subscriptions: 2}");
              awaitFreed(old);
              old = mapsInUse();
              restart();
              awaitFreed(old);
              agent.process().close();
              manifest = lab.file(asAtFirst);
              restart();
            });
    assertKernelMade(3L * (sent + 1), "XDP");
  }

  @Test
  void anotherReleasesProgramsAndMapsAreReplacedInPlace() throws Exception {
    startAgent("");
    List<UdpClient> subscribers = subscribers(2, List.of(host), Ip.V4, "t");
    agent.process().close();
    ForeignPrograms other = lab.own(ForeignPrograms.load());
    int eth0 = node.host().indexOf("eth0");
    BpfLink xdp = lab.own(new BpfLink(BpfFs.open(pin("hooks/xdp-" + eth0))));
    BpfLink tcx = lab.own(new BpfLink(BpfFs.open(pin("hooks/tcx-" + eth0))));
    xdp.replaceProgram(other.xdp());
    tcx.replaceProgram(other.tc());
    BpfFs.pin(other.seen().descriptor(), Files.createDirectory(pin("v9")).resolve("counters"));
    Files.delete(pin("v1/counters"));
    Files.delete(pin("v1/refusals"));
    Files.delete(pin("v1/ring_counters"));
    Files.delete(pin("v1"));

    restart();
    deliver(client(host), "PUBLISH t m", subscribers, Map.of("XDP", 2));
    assertThat(List.of(xdp.device(), tcx.device())).as("the same links").containsOnly(eth0);
    assertThat(pin("v9")).doesNotExist();
  }

  @ParameterizedTest
  @ValueSource(strings = {"XDP", "TC"})
  void leasesLapseInTheKernelWhileTheAgentStaysDead(String path) {
    startAgent("dataPath: " + path);
    UdpClient lasting = client(host).subscribe("t");
    UdpClient leased = client(host);
    UdpClient publisher = client(host);
    assertThat(leased.ask("SUBSCRIBE t lease=4")).isEqualTo("SUBACK t");
    agent.process().signal("KILL");
    deliver(publisher, "PUBLISH t early", List.of(lasting, leased));
    eventually(
        () -> {
          deliver(publisher, "PUBLISH t late", List.of(lasting));
          assertThat(leased.poll(50)).isEmpty();
        });
    restart();
    assertThat(agent.drops("lease_expired")).isEqualTo(1);
    assertThat(publisher.row("t")).startsWith("1 ");
  }

  @Test
  void aSecondAgentOnTheSamePinsIsRefusedAndSoIsCleanup() {
    startAgent("");
    UdpClient subscriber = client(host).subscribe("t");
    ChildProcess second =
        Agent.launch(node.host(), List.of(), lab.file(Yaml.broker("port: 50000"))).process();
    ChildProcess cleanup = node.host().start(Lab.kerncast(), "cleanup");
    for (ChildProcess refused : List.of(second, cleanup)) {
      assertThat(refused.awaitExit()).isEqualTo(1);
      assertThat(refused.output())
          .contains("a running agent is using the pins in /sys/fs/bpf/kerncast/default");
    }
    deliver(client(host), "PUBLISH t m", List.of(subscriber), Map.of("XDP", 1));
  }

  @Test
  void pinsThatServeAnotherNamespaceOrThatCannotBeUpdatedAreRefused() {
    startAgent("");
    agent.process().close();
    ChildProcess elsewhere =
        Agent.launch(node.host(), List.of("unshare", "--net"), manifest, "--http", "0.0.0.0:9")
            .process();
    assertThat(elsewhere.awaitExit()).isEqualTo(1);
    assertThat(elsewhere.output()).contains("serve another network namespace");
    ChildProcess weak =
        Agent.launch(node.host(), List.of("setpriv", "--bounding-set", "-net_admin"), manifest)
            .process();
    assertThat(weak.awaitExit()).isEqualTo(1);
    assertThat(weak.output())
        .contains("earlier agent's programs are pinned", "lacks CAP_NET_ADMIN");
  }

  @Test
  void aSignalLeavesTheKernelForwardingAndCleanupLeavesNothing() throws Exception {
    startAgent("");
    UdpClient subscriber = client(host).subscribe("t");
    Path foreign = Files.createDirectories(node.host().path("/sys/fs/bpf/cni/globals"));
    agent.process().signal("TERM");
    agent.process().awaitOutput("kerncast cleanup").awaitExit();
    UdpClient publisher = client(host);
    deliver(publisher, "PUBLISH t m", List.of(subscriber));

    assertThat(node.host().run(Lab.kerncast(), "cleanup", "--pin-dir", "/sys/fs/bpf"))
        .contains("Nothing to remove");
    assertThat(node.host().run(Lab.kerncast(), "cleanup")).contains("Removed broker default");
    assertThat(node.host().path("/sys/fs/bpf/kerncast")).doesNotExist();
    assertThat(foreign).exists();
    assertThat(node.host().run("ip", "link", "show", "eth0")).doesNotContain("xdp");
    publisher.send("PUBLISH t m");
    assertThat(subscriber.poll(200)).isEmpty();
  }

  @Test
  void changingThePathKeepsEverySubscription() {
    startAgent("");
    List<UdpClient> subscribers = subscribers(2, List.of(host), Ip.V4, "t");
    for (String path : List.of("TC", "Socket", "XDP", "Socket")) {
      reconfigure("dataPath: " + path);
      deliver(client(host), "PUBLISH t " + path, subscribers, Map.of(path, 2));
    }
    assertThat(pin("hooks")).isEmptyDirectory();
    restart();
    deliver(client(host), "PUBLISH t m", subscribers, Map.of("Socket", 2));
  }

  @Test
  void twoSetsOfMapsFitInHalfOfTheDefaultMemoryRequest() {
    startAgent("");
    assertThat(2 * Proc.mapBytes(agent.process().pid())).isBetween(1L << 20, 128L << 20);
  }
}
