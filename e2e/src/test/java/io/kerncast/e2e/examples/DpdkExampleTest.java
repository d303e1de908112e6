package io.kerncast.e2e.examples;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.linux.CpuAffinity;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Runs the DPDK example on hosts whose kernels have no address, so that only a DPDK driver can
 * carry its packets.
 */
class DpdkExampleTest extends ExampleFixture {
  private static final int MESSAGES = 20;

  private String program;

  @BeforeEach
  void buildProgram() {
    program = ExamplePrograms.dpdk(lab);
  }

  /**
   * Each process needs a new one, since Linux frees an AF_XDP socket's queue some time after it.
   */
  private LanHost dpdkHost() {
    LanHost station = newHost();
    station
        .host()
        .ip("addr flush dev eth0")
        .withBpfFs()
        .run("mount", "-t", "tmpfs", "tmpfs", "/run");
    return station;
  }

  private ChildProcess start(LanHost on, String driver, String command) {
    String cpus = CpuAffinity.get().stream().mapToObj(Integer::toString).collect(joining(","));
    String eal = "--no-huge -m 64 --no-pci --no-shconf --no-telemetry --lcores 0@(" + cpus + ")";
    String arguments =
        "%s --vdev net_%s,iface=eth0 -- %s %s %d %s"
            .formatted(eal, driver, on.address(), node.address(), Agent.DEFAULT_PORT, command);
    return on.host()
        .start(Stream.concat(Stream.of(program), Stream.of(arguments.split(" "))).toList());
  }

  /** The frames that the device's XDP program has redirected, which only af_xdp makes it do. */
  private static long redirected(LanHost station) {
    return Pattern.compile("rx_queue_\\d+_xdp_redirect: (\\d+)")
        .matcher(station.host().run("ethtool", "-S", "eth0"))
        .results()
        .mapToLong(count -> Long.parseLong(count.group(1)))
        .sum();
  }

  private static long sockets(LanHost station, String kind) {
    return station.host().run("cat", "/proc/net/" + kind).lines().skip(1).count();
  }

  @ParameterizedTest
  @ValueSource(strings = {"af_xdp", "af_packet"})
  void theDriverCarriesPublishesCopiesAndRenewals(String driver) {
    startAgent(REQUIRE_COOKIE);
    LanHost plain = newHost();
    LanHost station = dpdkHost();
    ChildProcess subscriber = start(station, driver, "sub t 86400").awaitOutput("subscribed\n");
    UdpClient publisher = client(plain);
    for (int i = 0; i < MESSAGES; i++) {
      String line = "t " + i + "-".repeat(76 * i);
      publisher.send("PUBLISH " + line);
      subscriber.awaitOutput(line + "\n");
    }
    assertThat(sockets(station, "udp")).isZero();
    if (driver.equals("af_xdp")) {
      assertThat(sockets(station, "packet")).isZero();
      assertThat(redirected(station)).isGreaterThan(MESSAGES);
    } else {
      assertThat(sockets(station, "packet")).isOne();
      assertThat(redirected(station)).isZero();
    }

    // This socket's host verifies the checksum, which the copy inherits from the publish.
    UdpClient observer = subscribeWithCookie(plain, "t");
    assertThat(start(dpdkHost(), driver, "pub t hello").awaitSuccess())
        .containsPattern("net_" + driver + " sent [1-9]");
    observer.expect("PUBLISH t hello");
    assertThat(observer.ask("UNSUBSCRIBE t")).isEqualTo("UNSUBACK t");
    subscriber.awaitOutput("t hello\n").signal("TERM");
    assertThat(subscriber.awaitSuccess())
        .containsPattern("net_" + driver + " sent \\d+ frames and received \\d\\d");
    awaitSubscriptions(0);

    assertLeasesEndAndAreRenewed(List.of(start(dpdkHost(), driver, "sub t 1")));
  }

  @Test
  void itNamesTheCauseOfAFailure() {
    startAgent(REQUIRE_COOKIE);
    LanHost station = dpdkHost();
    assertFails(
        start(station, "af_packet", "sub a/#/b 30"), "the broker refused the request: topic ");
    assertFails(
        start(station, "af_packet", "pub t " + "x".repeat(1463)),
        "a datagram of 1473 bytes does not fit");
    assertFails(start(station, "af_packet", "ping 8 1 1"), "BYTES must be from 16 to 1440");
    station.host().ip("link del eth0");
    assertFails(start(station, "af_packet", "echo"), "DPDK has no port");
  }
}
