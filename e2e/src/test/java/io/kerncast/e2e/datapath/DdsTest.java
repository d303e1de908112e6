package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Runs the DDS discovery example unchanged, with Cyclone DDS set up as the example's comment says.
 */
class DdsTest extends LanFixture {
  private static final Path EXAMPLE = Path.of("deploy/examples/dds-discovery.yaml");

  private static String settings() throws IOException {
    Matcher quoted = Pattern.compile("CYCLONEDDS_URI='([^']*)'").matcher(Files.readString(EXAMPLE));
    assertThat(quoted.find()).isTrue();
    return "CYCLONEDDS_URI=" + quoted.group(1).replace("\n#", "");
  }

  /** Starts a participant on each host. Each one fails unless it finds the two others. */
  private static List<ChildProcess> startDdsPerf(
      List<LanHost> hosts, String settings, int waitSeconds) {
    return hosts.stream()
        .map(
            on ->
                on.host()
                    .start(
                        Stream.concat(
                                Stream.of("env", settings, "ddsperf", "-D3", "-Qminmatch:2"),
                                Stream.concat(
                                    Stream.of("-Qinitwait:" + waitSeconds),
                                    on.equals(hosts.getFirst())
                                        ? Stream.of("pub", "100Hz")
                                        : Stream.of("sub")))
                            .toList()))
        .toList();
  }

  /** ddsperf can fail as it shuts down, if another participant leaves at that moment. */
  private static String awaitEnd(ChildProcess participant) {
    participant.awaitExit();
    boolean failedToShutDown =
        participant.output().endsWith("dds_take(rd_participants): error -3\n");
    String output = failedToShutDown ? participant.output() : participant.awaitSuccess();
    assertThat(output.lines().filter(line -> line.endsWith(": new")))
        .as("the other participants, in %s", output)
        .hasSize(2);
    return output;
  }

  @Test
  void threeParticipantsWithoutMulticastFindEachOtherOnlyThroughTheRelay() throws IOException {
    List<LanHost> hosts = List.of(newHost(), newHost(), newHost());

    for (ChildProcess alone : startDdsPerf(hosts, settings(), 4)) {
      assertThat(alone.awaitExit()).as(alone.output()).isNotZero();
      assertThat(alone.output()).contains("too few matching participants").doesNotContain("total");
    }

    agent = Agent.start(node.host(), EXAMPLE);
    awaitPath(client(hosts.getFirst()), "dds/0/discovery", 3, "XDP");
    List<String> outputs =
        startDdsPerf(hosts, settings(), 30).stream().map(DdsTest::awaitEnd).toList();

    assertThat(outputs.subList(1, 3))
        .allSatisfy(output -> assertThat(output).containsPattern("total [1-9][0-9]+ lost 0"));
    assertThat(copies("XDP")).isGreaterThanOrEqualTo(9);
    assertThat(copies("TC") + copies("Socket")).isZero();
  }
}
