package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.ClusterHost.NODE1;
import static io.kerncast.e2e.cluster.ClusterHost.NODE2;
import static io.kerncast.e2e.cluster.Installation.eventually;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.regex.Pattern;
import org.jgroups.JChannel;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Runs unchanged multicast applications, with their default settings, in pods on both nodes. */
@Order(6) // It changes the broker, so it is the last of the classes that share one.
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class MulticastApplicationsTest {
  @RegisterExtension static final Installation installation = Installation.shared();

  private static final String OTHER_NAMESPACE = "kerncast-e2e-other";
  private static final String STREAM = "239.1.1.1";
  private static final List<String> GROUPS =
      List.of("239.255.0.1", "239.8.8.8", "224.0.0.251", STREAM);
  private static final int DATAGRAM_BYTES = 1316;
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  /** Avahi wants a user of its own, and /run for its socket. This prints the answer for a name. */
  private static final String AVAHI =
      """
      mount -t tmpfs tmpfs /run
      echo avahi:x:0:0::/: | cat /etc/passwd - >/run/passwd && mount --bind /run/passwd /etc/passwd
      echo avahi:x:0: | cat /etc/group - >/run/group && mount --bind /run/group /etc/group
      printf '[server]\\nhost-name=%s\\nenable-dbus=no\\n' "$0" >/run/avahi.conf
      avahi-daemon --file /run/avahi.conf --no-drop-root --no-chroot --no-rlimits &
      while sleep 1; do
        echo "RESOLVE-HOSTNAME-IPV4 $1.local" | socat -t 10 - UNIX:/run/avahi-daemon/socket,shut-none
      done
      """;

  @TempDir static Path folder;
  private static PodShell first;
  private static PodShell second;
  private static List<PodShell> viewers;
  private static List<PodShell> strangers;
  private final List<BackgroundCommand> running = new ArrayList<>();

  @BeforeAll
  static void startPods() throws IOException {
    installation.cluster().local();
    List<PodShell> pods =
        PodShell.start(
            installation, Installation.TEST_NAMESPACE, "app=member", NODE1, NODE2, NODE2, NODE1);
    first = pods.get(0);
    second = pods.get(1);
    viewers = pods.subList(1, 4);
    installation.cluster().kubectl("create", "namespace", OTHER_NAMESPACE).run();
    eventually()
        .until(
            () ->
                installation
                    .cluster()
                    .kubectl("get", "-n", OTHER_NAMESPACE, "sa/default")
                    .succeeds());
    strangers = PodShell.start(installation, OTHER_NAMESPACE, "app=stranger", NODE1, NODE2);
  }

  @AfterEach
  void stopPrograms() {
    running.forEach(BackgroundCommand::close);
  }

  @AfterAll
  static void removeTheOtherNamespace() {
    installation
        .cluster()
        .kubectl("delete", "namespace", OTHER_NAMESPACE, "--ignore-not-found", "--wait=false")
        .run();
  }

  private BackgroundCommand start(Command command) throws IOException {
    running.add(new BackgroundCommand(command));
    return running.getLast();
  }

  /** Each fails unless it finds the other in time. Returns the subscriber. */
  private BackgroundCommand startDds(int waitSeconds) throws IOException {
    List<String> ddsperf = List.of("ddsperf", "-D60", "-Qminmatch:1", "-Qinitwait:" + waitSeconds);
    start(first.command(ddsperf, "pub", "100Hz"));
    return start(second.command("stdbuf", "-oL", ddsperf, "sub"));
  }

  private List<BackgroundCommand> startJGroups() throws IOException {
    List<String> java =
        List.of(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "-cp",
            locationOf(JChannel.class) + ":" + locationOf(JGroupsMember.class),
            JGroupsMember.class.getName());
    BackgroundCommand founder = start(first.command(java));
    founder.awaitLine("members 1", PATIENCE);
    return List.of(founder, start(second.command(java)));
  }

  private static String locationOf(Class<?> type) {
    return type.getProtectionDomain().getCodeSource().getLocation().getPath();
  }

  /** Returns the pod that looks the other one's name up. */
  private BackgroundCommand startMdns() throws IOException {
    start(first.unpacked("unshare", "--mount", "sh", "-c", AVAHI, "printer", "printer"));
    return start(second.unpacked("unshare", "--mount", "sh", "-c", AVAHI, "laptop", "printer"));
  }

  private Path record(PodShell pod, String name) throws IOException {
    Path file = Files.createFile(folder.resolve(name + "-" + pod.address()));
    start(
        pod.command(
            "socat",
            "-u",
            "UDP4-RECV:1234,so-rcvbuf=4000000,ip-add-membership=" + STREAM + ":eth0",
            "OPEN:" + file));
    pod.awaitUdpPort(1234);
    return file;
  }

  /** Sends random bytes as MPEG-TS does, seven packets to a datagram, and returns them. */
  private static byte[] stream() throws IOException {
    byte[] bytes = new byte[20 * 50 * DATAGRAM_BYTES];
    new Random(1).nextBytes(bytes);
    Path file = Files.write(folder.resolve("stream"), bytes);
    String script =
        "for burst in $(seq 0 19); do dd bs=$1 skip=$((burst * 50)) count=50 status=none <\"$0\" >\"$2\"; sleep 0.05; done";
    first.command("bash", "-c", script, file, DATAGRAM_BYTES, "/dev/udp/" + STREAM + "/1234").run();
    return bytes;
  }

  @Test
  @Order(1)
  void withoutTheFieldNoneOfThemWorksAcrossNodes() throws Exception {
    BackgroundCommand dds = startDds(8);
    BackgroundCommand mdns = startMdns();
    List<BackgroundCommand> jgroups = startJGroups();
    Path recording = record(second, "without");
    stream();

    dds.awaitFailure("too few matching participants");
    mdns.awaitLine("-15 Timeout reached", PATIENCE);
    jgroups.getLast().awaitLine("members 1", PATIENCE);
    assertThat(jgroups)
        .allSatisfy(member -> assertThat(member.lines()).doesNotContain("members 2"));
    assertThat(recording).isEmptyFile();
  }

  @Test
  @Order(2)
  void withItAllOfThemWorkAndAnotherNamespaceHearsNothing() throws Exception {
    installation
        .kubectl(
            "patch",
            "pubsubbroker/default",
            "--type=merge",
            "-p",
            "{\"spec\": {\"multicast\": {\"groups\": [\"239.0.0.0/8\", \"224.0.0.251/32\"]}}}")
        .run();
    for (PodShell stranger : strangers) {
      start(
          stranger.command(
              "socat",
              "-u",
              "UDP4-RECV:9"
                  + GROUPS.stream()
                      .map(group -> ",ip-add-membership=" + group + ":eth0")
                      .collect(joining()),
              "-"));
    }
    GROUPS.forEach(group -> awaitMembers(OTHER_NAMESPACE, group, 2));
    String probe =
        "add table netdev probe; add chain netdev probe in { type filter hook ingress device eth0 priority 0; }; add rule netdev probe in ip daddr 224.0.0.0/4 ip protocol udp counter";
    strangers.forEach(stranger -> stranger.command("nft", probe).run());

    List<Path> recordings = new ArrayList<>();
    for (PodShell viewer : viewers) {
      recordings.add(record(viewer, "with"));
    }
    awaitMembers(Installation.TEST_NAMESPACE, STREAM, 3);
    List<ReadyNode> nodes = installation.cluster().nodes();
    List<PathCounts> before =
        nodes.stream().map(node -> PathCounts.of(installation.cluster(), node)).toList();
    byte[] sent = stream();
    eventually()
        .untilAsserted(
            () -> assertThat(recordings).allSatisfy(file -> assertThat(file).hasSize(sent.length)));
    assertThat(recordings).allSatisfy(file -> assertThat(file).hasBinaryContent(sent));
    for (int i = 0; i < nodes.size(); i++) {
      // The first node makes a copy for its pod and one for its peer, which makes two.
      Map<String, Long> copies =
          PathCounts.of(installation.cluster(), nodes.get(i)).since(before.get(i)).copies();
      assertThat(copies).containsKey("tc").doesNotContainKey("socket");
      assertThat(copies.values().stream().mapToLong(Long::longValue).sum()).isEqualTo(2000);
    }

    BackgroundCommand dds = startDds(60);
    BackgroundCommand mdns = startMdns();
    List<BackgroundCommand> jgroups = startJGroups();
    dds.awaitLine(".* total [1-9][0-9]+ lost 0 .*", PATIENCE);
    mdns.awaitLine("\\+ .* printer.local " + first.address(), PATIENCE);
    jgroups.forEach(member -> member.awaitLine("members 2", PATIENCE));
    // So the strangers have joined the very groups that the applications use.
    GROUPS.subList(0, 3).forEach(group -> awaitMembers(Installation.TEST_NAMESPACE, group, 2));
    assertThat(strangers)
        .allSatisfy(
            stranger ->
                assertThat(stranger.command("nft", "list chain netdev probe in").run())
                    .contains("packets 0 "));
  }

  @Test
  @Order(3)
  void aPodsFirstDatagramArrivesThoughItsAddressIsNotReportedYet() throws Exception {
    Path recording = record(second, "first");
    awaitMembers(Installation.TEST_NAMESPACE, STREAM, 1);
    installation
        .kubectl(
            "run",
            "eager",
            "--image",
            installation.cluster().image(),
            "--overrides",
            "{\"spec\": {\"terminationGracePeriodSeconds\": 1}}",
            "--command",
            "--",
            "bash",
            "-c",
            "printf first >/dev/udp/" + STREAM + "/1234; exec sleep 900")
        .run();
    eventually().untilAsserted(() -> assertThat(recording).hasContent("first"));
  }

  private static void awaitMembers(String namespace, String group, int count) {
    Command topics = installation.cluster().kubectl("get", "topics", "--all-namespaces");
    String row =
        Pattern.quote("$multicast/" + namespace + "/" + group) + " +default +" + count + " +TC ";
    eventually().untilAsserted(() -> assertThat(topics.run()).containsPattern(row));
  }
}
