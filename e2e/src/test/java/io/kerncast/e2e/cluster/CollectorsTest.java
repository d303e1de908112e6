package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.Installation.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Real collectors in a pod on one node, which get what two devices send to another node. */
@Order(4)
class CollectorsTest {
  @RegisterExtension static final Installation installation = Installation.shared();

  private static final String ROUTER = ClusterHost.OUTSIDE.address();
  private static final String SWITCH = ClusterHost.CONTROL.address();
  private static final int BYTES = 1;
  private static final int PACKETS = 2;
  private static final int SOURCE_ADDRESS = 8;
  private static final int DESTINATION_ADDRESS = 12;

  @TempDir static Path folder;
  private static PodShell collector;

  @BeforeAll
  static void subscribe() throws IOException {
    installation.cluster().local();
    collector =
        PodShell.start(
                installation, Installation.TEST_NAMESPACE, "app=collector", ClusterHost.NODE2)
            .getFirst();
    Map.of("netflow", 2055, "syslog", 5514)
        .forEach(
            (name, port) -> {
              installation.apply("Topic", name, "{port: " + port + "}");
              installation.apply(
                  "Subscriber",
                  name,
                  "{topic: %s, format: Raw, source: Sender, pods: {selector: {matchLabels: {app: collector}}, port: %d}}"
                      .formatted(name, port));
            });
    installation.awaitReady("--all", "subscribers,topics");
    installation.awaitField("topic/netflow", ".status['subscribers','path']", "1 TC");
    installation.awaitField("topic/syslog", ".status['subscribers','path']", "1 TC");
  }

  private static void send(ClusterHost from, int port, byte[] datagram) throws IOException {
    Path file = Files.write(folder.resolve("datagram"), datagram);
    installation
        .cluster()
        .local()
        .sandbox(from)
        .command(
            "socat",
            "-u",
            "OPEN:" + file,
            "UDP-SENDTO:" + ClusterHost.NODE1.address() + ":" + port + ",sourceport=40000")
        .run();
  }

  /** A NetFlow v9 datagram with one flow set. */
  private static byte[] netflow(int flowSet, ByteBuffer content) {
    return ByteBuffer.allocate(24 + content.position())
        .putShort((short) 9)
        .putShort((short) 1)
        .putInt(1000)
        .putInt((int) Instant.now().getEpochSecond())
        .putLong(0)
        .putShort((short) flowSet)
        .putShort((short) (4 + content.position()))
        .put(content.flip())
        .array();
  }

  private static byte[] template(int... fields) {
    ByteBuffer content =
        ByteBuffer.allocate(64).putShort((short) 256).putShort((short) fields.length);
    IntStream.of(fields).forEach(field -> content.putShort((short) field).putShort((short) 4));
    return netflow(0, content);
  }

  private static byte[] flow(int... values) {
    ByteBuffer content = ByteBuffer.allocate(64);
    IntStream.of(values).forEach(content::putInt);
    return netflow(256, content);
  }

  @Test
  void nfcapdKeepsTwoExportersTemplatesApart() throws Exception {
    Path flows = Files.createDirectory(folder.resolve("flows"));
    List<ReadyNode> nodes = installation.cluster().nodes();
    try (var _ =
        new BackgroundCommand(collector.unpacked("nfcapd", "-p", 2055, "-w", flows, "-t", 2))) {
      collector.awaitUdpPort(2055);
      KernelCountsCheck work =
          KernelCountsCheck.from(installation.cluster(), PathCounts.DEFAULT_PORT, nodes);
      // Both use template 256, with the fields in another order.
      send(
          ClusterHost.OUTSIDE, 2055, template(SOURCE_ADDRESS, DESTINATION_ADDRESS, BYTES, PACKETS));
      send(
          ClusterHost.CONTROL, 2055, template(BYTES, PACKETS, SOURCE_ADDRESS, DESTINATION_ADDRESS));
      send(ClusterHost.OUTSIDE, 2055, flow(0x0a010101, 0x0a010102, 1500, 1));
      send(ClusterHost.CONTROL, 2055, flow(700, 2, 0x0a020201, 0x0a020202));

      Command nfdump =
          collector.unpacked("nfdump", "-R", flows, "-q", "-N", "-o", "fmt:%ra %sa %byt");
      eventually()
          .untilAsserted(
              () ->
                  assertThat(
                          nfdump
                              .attempt()
                              .out()
                              .lines()
                              .map(line -> line.strip().replaceAll(" +", " ")))
                      .containsExactlyInAnyOrder(
                          ROUTER + " 10.1.1.1 1500", SWITCH + " 10.2.2.1 700"));
      work.await(nodes.getFirst(), 4, 4);
      work.await(nodes.getLast(), 0, 4);
    }
  }

  @Test
  void rsyslogdLogsEachMessageWithItsOwnHost() throws Exception {
    Path log = Files.createFile(folder.resolve("messages"));
    Path settings =
        Files.writeString(
            folder.resolve("rsyslog.conf"),
            """
            global(net.enableDNS="off")
            module(load="imudp")
            template(name="origin" type="string" string="%%fromhost-ip%%%%msg%%\\n")
            ruleset(name="remote") { action(type="omfile" file="%s" template="origin") }
            input(type="imudp" port="5514" ruleset="remote")
            """
                .formatted(log));
    Path modules = PodShell.unpackedLibraries().resolve("rsyslog");
    try (var _ =
        new BackgroundCommand(
            collector.unpacked("rsyslogd", "-n", "-iNONE", "-f", settings, "-M", modules))) {
      collector.awaitUdpPort(5514);
      send(ClusterHost.OUTSIDE, 5514, "<13>Jan  1 00:00:00 device link: up".getBytes(UTF_8));
      send(ClusterHost.CONTROL, 5514, "<13>Jan  1 00:00:00 device link: down".getBytes(UTF_8));
      eventually()
          .untilAsserted(
              () ->
                  assertThat(Files.readAllLines(log))
                      .containsExactly(ROUTER + " up", SWITCH + " down"));
    }
  }
}
