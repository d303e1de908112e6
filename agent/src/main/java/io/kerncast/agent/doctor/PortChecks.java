package io.kerncast.agent.doctor;

import static io.kerncast.agent.doctor.Finding.Level.NOTE;
import static io.kerncast.agent.doctor.Finding.Level.OK;
import static io.kerncast.agent.doctor.Finding.Level.WARN;

import io.kerncast.agent.metrics.SoftnetBacklog;
import io.kerncast.bpf.pins.PinFolder;
import io.kerncast.crds.PubSubBrokerSpec;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Checks the broker's ports and the CPUs' backlogs. It reads /proc, because a trial bind could make
 * a starting agent fail.
 */
final class PortChecks {
  private PortChecks() {}

  static List<Finding> of(String broker, PubSubBrokerSpec spec, Path pinDir) {
    List<Integer> ports =
        IntStream.range(spec.port(), spec.port() + spec.portCount()).boxed().toList();
    String named =
        ports.size() == 1 ? "" + ports.getFirst() : ports.getFirst() + "-" + ports.getLast();
    List<Finding> findings = new ArrayList<>();
    if (ports.stream().anyMatch(PortChecks::isBound)) {
      findings.add(
          NOTE.of(
              "port",
              "UDP "
                  + named
                  + " is in use, by an agent or by a process that keeps one from starting",
              "an agent answers to --broker 127.0.0.1:" + spec.port()));
    } else if (PinFolder.isLeftHere(pinDir, broker)) {
      findings.add(
          WARN.of(
              "port",
              "no agent is on UDP "
                  + named
                  + ", but the programs of broker "
                  + broker
                  + " are pinned: they serve old subscribers, and nobody can subscribe",
              "start the agent, or run kerncast cleanup"));
    } else {
      findings.add(OK.of("port", "UDP " + named + " is free"));
    }
    String outgoing = ProcFile.read("/proc/sys/net/ipv4/ip_local_port_range").orElse("");
    String reserved = ProcFile.read("/proc/sys/net/ipv4/ip_local_reserved_ports").orElse("");
    if (ports.stream().anyMatch(port -> covers(outgoing, port) && !covers(reserved, port))) {
      findings.add(
          NOTE.of(
              "port",
              "an outgoing connection can take " + named + ", and keep an agent from starting",
              "add " + named + " to net.ipv4.ip_local_reserved_ports"));
    }
    long overflow = SoftnetBacklog.drops();
    if (overflow > 0) {
      findings.add(
          NOTE.of(
              "backlog",
              "the CPUs' backlogs have dropped " + overflow + " packets since boot, anyone's",
              "if that grows with the broker's traffic, raise net.core.netdev_max_backlog"));
    }
    return findings;
  }

  private static boolean isBound(int port) {
    String localPort = "\\s*\\d+: \\p{XDigit}+:%04X .*".formatted(port);
    return Stream.of("/proc/self/net/udp", "/proc/self/net/udp6")
        .flatMap(table -> ProcFile.read(table).orElse("").lines())
        .anyMatch(socket -> socket.matches(localPort));
  }

  /** The list is written as {@code 1,5-9}, or as one range with a tab in it. */
  static boolean covers(String list, int port) {
    return Stream.of(list.split(",", -1))
        .filter(range -> !range.isBlank())
        .map(range -> range.strip().split("[-\\s]+", -1))
        .anyMatch(
            ends ->
                Integer.parseInt(ends[0]) <= port
                    && port <= Integer.parseInt(ends[ends.length - 1]));
  }
}
