package io.kerncast.e2e.cli;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.examples.ExamplePrograms;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/**
 * Runs every benchmark suite, and every system that the suites compare, at least once. The tests
 * check counts and paths, and never a duration.
 */
class BenchmarksTest extends LanFixture {
  private static final String DATAGRAM_SYSTEMS =
      "kerncast,kerncast-tc,kerncast-socket,sendto,sendmmsg,gso-relay,bpf-broker";
  private static final String HEADER =
      "workload,device,count,period_ms,payload_mean_bytes,payload_variance,check_period_ms,disconnect_chance,reconnect_chance\n";

  /** No speed is checked, so the JVMs of the suite and its agents skip the optimizing compiler. */
  private static ChildProcess start(Host host, String arguments) {
    List<String> command = new ArrayList<>(Agent.withJavaOption("-XX:TieredStopAtLevel=1"));
    command.addAll(List.of(Lab.kerncast(), "bench"));
    command.addAll(List.of(arguments.split(" ")));
    return host.start(command);
  }

  /** A busy machine may need longer than the lab waits for a process. */
  private static String outputOf(ChildProcess child) {
    ProcessHandle.of(child.pid())
        .ifPresent(process -> process.onExit().orTimeout(10, TimeUnit.MINUTES).join());
    return child.awaitSuccess();
  }

  private String bench(String arguments) {
    return outputOf(start(node.host(), arguments));
  }

  /** Parses the tables that have this column. Each row maps the headings to its values. */
  private static List<Map<String, String>> rows(String output, String column) {
    List<Map<String, String>> rows = new ArrayList<>();
    List<String> headings = List.of();
    for (String line : output.lines().toList()) {
      List<String> words = List.of(line.strip().split("  +"));
      if (words.contains("SYSTEM")) {
        headings = words;
      } else if (headings.contains(column) && words.size() == headings.size()) {
        Map<String, String> row = new LinkedHashMap<>();
        for (int i = 0; i < words.size(); i++) {
          row.putIfAbsent(headings.get(i), words.get(i));
        }
        rows.add(row);
      }
    }
    return rows;
  }

  private static String systems(List<Map<String, String>> rows) {
    return rows.stream().map(row -> row.get("SYSTEM")).collect(joining(","));
  }

  private static double number(Map<String, String> row, String column) {
    return Double.parseDouble(row.get(column));
  }

  /**
   * Checks that each row has a positive result, lost nothing and stayed on its path. Only nanomsg
   * may lose messages, which it does whenever its thread has to wait for a CPU.
   */
  private static void assertLossless(List<Map<String, String>> rows, String resultColumn) {
    assertThat(rows)
        .isNotEmpty()
        .allSatisfy(
            row -> {
              String system = row.get("SYSTEM");
              assertThat(number(row, resultColumn)).isPositive();
              assertThat(row.get("LOST")).matches(system.equals("nanomsg") ? "\\d+" : "0");
              assertThat(row.get("ON PATH %"))
                  .matches(system.startsWith("kerncast") ? "100" : "100|-");
            });
  }

  @Test
  void fanoutCountsEveryCopyOfEveryDatagramSystem() throws IOException {
    Path json = lab.file("");
    Path html = lab.file("");
    String output =
        bench(
            "fanout --quick --seconds 0.05 --measure cost --subscribers 8 --json %s --html %s"
                .formatted(json, html));
    assertThat(systems(rows(output, "WITH SEND"))).isEqualTo(DATAGRAM_SYSTEMS);
    assertLossless(rows(output, "WITH SEND"), "WITH SEND");
    assertThat(Files.readString(json)).contains("\"system\":\"bpf-broker\"", "\"ratio\":");
    assertThat(Files.readString(html)).contains("<svg", "bpf-broker").doesNotContain("NaN", "http");
  }

  @Test
  void fanoutAccountsForABurstMeasuresLatencyAndFindsARate() {
    String output =
        bench(
            "fanout --quick --seconds 0.1 --measure loss,latency,rate --subscribers 2 --rate 200"
                + " --systems kerncast,sendmmsg,kerncast-stream");
    List<Map<String, String>> loss = rows(output, "NOT ARRIVED");
    assertThat(loss).hasSize(8);
    assertLossless(loss.subList(0, 6), "DELIVERED");
    assertThat(loss.subList(2, 6).stream().map(burst -> burst.get("DELIVERED")))
        .containsExactly("128", "128", "2048", "2048");
    assertThat(loss).allSatisfy(row -> assertThat(row).containsEntry("REORDERED", "0"));
    assertThat(loss.subList(6, 8))
        .allSatisfy(overload -> assertThat(number(overload, "DELIVERIES/S")).isPositive());
    assertThat(loss.get(6)).containsEntry("COUNTED", loss.get(6).get("LOST"));
    List<Map<String, String>> latency = rows(output, "MEAN US");
    assertThat(systems(latency)).isEqualTo("kerncast,sendmmsg,kerncast-stream");
    assertLossless(latency, "P50 US");
    assertThat(rows(output, "ALL NS/DELIVERY"))
        .hasSize(3)
        .allSatisfy(row -> assertThat(number(row, "DELIVERIES/S")).isPositive());
  }

  /** The build under test also plays the part of the other build. */
  @Test
  void fanoutReadsBatchesInPodsFromARelayAndFromAnotherBuild() {
    String arguments =
        "fanout --quick --seconds 0.05 --measure pods --subscribers 2 --bytes 1400"
            + " --readers gro,plain --systems gso-relay,baseline --baseline ";
    Path dist = Path.of(Lab.kerncast()).getParent().getParent();
    List<Map<String, String>> rows = rows(bench(arguments + dist), "READERS");
    assertThat(systems(rows)).isEqualTo("gso-relay,baseline,gso-relay,baseline");
    assertLossless(rows, "WITH SEND");
    assertThat(rows.get(1)).containsEntry("ON PATH %", "100");

    ChildProcess refused = start(node.host(), arguments + dist.resolve("lib"));
    assertThat(refused.awaitExit()).isEqualTo(1);
    assertThat(refused.output()).contains("--baseline must be a dist folder");
  }

  @Test
  void fanoutReadsASharedRingOnAnotherNode() {
    String output =
        bench(
            "fanout --quick --seconds 0.05 --measure pods,rate --subscribers 2 --batch 1 --time-one-in 7 --systems kerncast-shared-remote");
    List<Map<String, String>> pods = rows(output, "READERS");
    assertLossless(pods, "WITH SEND");
    assertThat(pods)
        .singleElement()
        .satisfies(row -> assertThat(row).containsEntry("ON PATH %", "100"));
    assertThat(number(rows(output, "ALL NS/DELIVERY").getFirst(), "DELIVERIES/S")).isPositive();
  }

  @Test
  void psmarkGivesEverySystemTheSameMessagesDespiteDisconnections() {
    Path file =
        lab.file(
            HEADER + "w,small,5,50,100,25,100,0.5,0.5\nw,lidar,1,500,1200000,1000000,100,0,1\n");
    List<Map<String, String>> rows =
        rows(bench("psmark --quick --nodes 2 --pace 5000 --file " + file), "QOS");
    assertThat(systems(rows))
        .isEqualTo("kerncast,mosquitto,nats,redis,kerncast,mosquitto,mosquitto-qos2");
    assertThat(rows.stream().map(row -> number(row, "DELIVERED") + number(row, "LOST")).distinct())
        .as("fewer than the 408 that devices would send if they stayed connected")
        .singleElement()
        .matches(expected -> expected > 100 && expected < 350);
    assertThat(rows.subList(1, 7)).allSatisfy(row -> assertThat(row).containsEntry("LOST", "0"));
    assertThat(number(rows.getFirst(), "ON PATH %")).isGreaterThan(90);
  }

  @Test
  void librariesCarriesLargeMessagesAndNamesAWinner() {
    String output = bench("libraries --quick --subscribers 2 --bytes 131072 --pace 5000");
    List<Map<String, String>> throughput = rows(output, "MB/S");
    assertThat(systems(throughput))
        .isEqualTo(
            "kerncast,kerncast-reliable,kerncast-shared,zeromq,nng,nanomsg,aeron,aeron-ipc,nats,mosquitto,redis");
    // The first row may lose messages: it does not retransmit, and a small rmem_max holds less than
    // one of them.
    assertLossless(throughput.subList(1, 11), "MB/S");
    assertThat(number(throughput.getFirst(), "ON PATH %")).isEqualTo(100);
    assertThat(output)
        .containsPattern("Megabytes delivered a second: the best .*\\n.*\\n131072 +[a-z]");
  }

  @Test
  void roundtripGetsEveryPingBack() {
    String output = bench("roundtrip --quick --seconds 0.2 --rate 200");
    assertThat(output).containsPattern("dpdk-af-xdp +absent \\(build examples/dpdk");
    List<Map<String, String>> rows = rows(output, "MAX US");
    assertThat(systems(rows))
        .isEqualTo(
            "kerncast,kerncast-tc,kerncast-socket,kerncast-reliable,kerncast-shared,sendto,sendmmsg,gso-relay,bpf-broker,nats,mosquitto,redis,zeromq,nng,nanomsg,aeron,aeron-ipc,cyclonedds");
    assertLossless(rows.subList(0, 17), "MEAN US");
    assertThat(rows.subList(0, 14))
        .allSatisfy(row -> assertThat(row).containsEntry("DELIVERED", "40"));
    assertThat(number(rows.getLast(), "MEAN US")).isPositive();
  }

  @Test
  void roundtripGetsEveryPingBackThroughBothDpdkDrivers() {
    // These are enough pings to reach buffers in the later half of the example's pool.
    String arguments = "roundtrip --quick --seconds 1.5 --systems sendto --dpdk ";
    List<Map<String, String>> rows = rows(bench(arguments + ExamplePrograms.dpdk(lab)), "MAX US");
    assertThat(systems(rows)).isEqualTo("sendto,dpdk-af-xdp,dpdk-af-packet");
    assertLossless(rows, "MEAN US");
    assertThat(rows.subList(1, 3))
        .allSatisfy(
            row -> {
              assertThat(row).containsEntry("DELIVERED", "1500").containsEntry("ON PATH %", "100");
              assertThat(number(row, "MAX US")).isGreaterThanOrEqualTo(number(row, "MEAN US"));
            });

    ChildProcess refused = start(node.host(), arguments + lab.file(""));
    assertThat(refused.awaitExit()).isEqualTo(1);
    assertThat(refused.output()).contains("--dpdk must be the program built from examples/dpdk");
  }

  @Test
  void aUsersBrokerCarriesTheLoadAndKeepsNoSubscription() {
    startAgent("access: {requireCookie: true}");
    String output =
        outputOf(
            start(newHost().host(), "psmark --quick --workloads home --broker " + node.address()));
    assertThat(systems(rows(output, "QOS"))).isEqualTo("kerncast,kerncast");
    assertThat(rows(output, "QOS")).allSatisfy(row -> assertThat(row).containsEntry("LOST", "0"));
    assertThat(agent.copies("xdp"))
        .isGreaterThan((long) number(rows(output, "QOS").getFirst(), "DELIVERED"));
    eventually(() -> assertThat(agent.metric("kerncast_subscriptions")).isZero());
  }

  @Test
  void anAbsentSystemIsNamedAndADeadBrokerFails() {
    ChildProcess dead = start(node.host(), "roundtrip --quick --broker nats://127.0.0.1:9");
    assertThat(dead.awaitExit()).isEqualTo(1);
    assertThat(dead.output()).containsPattern("nats +failed: cannot connect to 127.0.0.1:9");
    // Hides ddsperf under a file that cannot be run, in a private mount namespace.
    String hidden =
        "mount --bind /dev/null \"$(command -v ddsperf)\" && exec \"$0\" bench roundtrip --systems cyclonedds";
    assertThat(
            outputOf(node.host().start("unshare", "--mount", "sh", "-c", hidden, Lab.kerncast())))
        .containsPattern("cyclonedds +absent \\(Debian: cyclonedds-tools\\)");
  }

  @Test
  void controlHasEverySubscribeAnsweredBesideARunningTopic() {
    List<Map<String, String>> rows = rows(bench("control --quick"), "UNANSWERED");
    assertThat(systems(rows)).isEqualTo("quiet,paced,paced-apart,flat-out");
    assertLossless(rows, "P50 US");
    assertLossless(rows.subList(1, 4), "SUBSCRIBES/S");
    assertThat(rows).allSatisfy(row -> assertThat(row).containsEntry("UNANSWERED", "0"));
  }

  @Test
  void routingServesEveryCaseOnBothHooks() {
    List<Map<String, String>> rows =
        rows(bench("routing --quick --seconds 0.05 --subscribers 8"), "PATH");
    assertThat(systems(rows)).isEqualTo("flat,filtered,reframed,flat,filtered,reframed");
    assertLossless(rows, "WITH SEND");
    assertThat(rows).allSatisfy(row -> assertThat(row).containsEntry("ON PATH %", "100"));
  }

  @Test
  void multicastIsServedByTcAndOtherTrafficPassesOnBothLayouts() {
    String report = bench("multicast --quick --seconds 0.05 --pods 3");
    List<Map<String, String>> deliveries = rows(report, "BYTES");
    assertThat(systems(deliveries)).isEqualTo("topic,multicast");
    assertLossless(deliveries, "WITH SEND");
    assertThat(deliveries).allSatisfy(row -> assertThat(row).containsEntry("ON PATH %", "100"));
    List<Map<String, String>> others = rows(report, "LAYOUT");
    assertThat(others)
        .hasSize(4)
        .allMatch(row -> row.get("LOST").equals("0") && number(row, "WITH SEND") > 0);
  }

  @Test
  void meshSendsTwoPacketsToAPeerForANewTopic() {
    assertThat(bench("mesh --nodes 2 --topics 10 --seconds 1"))
        .containsPattern("\\n +2 +10 +[0-9.]+ +\\d+ +2\\.\\d ");
  }

  @Test
  void edgeKeepsEveryConnectionThroughItsLastStep() {
    assertThat(bench("edge --parts memory --connections 4 --mebibytes 1"))
        .containsPattern("\\n4 MiB to 1 that reads and 1 deaf +[0-9.]+ +7 ");
  }

  @Test
  void edgeServesAFleetBesideMosquitto() {
    assertThat(rows(bench("edge --parts fleet --devices 4 --topics 10"), "STEP"))
        .filteredOn(row -> row.get("STEP").endsWith("each of 10 topics"))
        .map(row -> row.get("SYSTEM"))
        .containsExactly("1 edge", "2 edges", "mosquitto");
  }
}
