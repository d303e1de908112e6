package io.kerncast.agent.doctor;

import io.kerncast.agent.network.Topology;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.RouteNetlink;
import java.io.PrintStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * Runs the checks of {@code kerncast doctor}, prints each finding, and remembers the most severe
 * level.
 */
public final class Doctor {
  private final Consumer<Finding> printer;
  private Finding.Level worst = Finding.Level.OK;

  private Doctor(Consumer<Finding> printer) {
    this.printer = printer;
  }

  public static Doctor writingText(PrintStream out) {
    return new Doctor(finding -> out.println(finding.format()));
  }

  public static Doctor writingJson(PrintStream out) {
    return new Doctor(finding -> out.println(finding.toJson()));
  }

  /** Checks whether an agent of this broker could run on this node. */
  public void examineNode(
      String broker, PubSubBrokerSpec spec, Path pinDir, Optional<InetAddress> nodeAddress) {
    if (spec.dataPath() != DataPath.SOCKET) {
      report(KernelChecks.of(pinDir));
      try (RouteNetlink netlink = new RouteNetlink()) {
        Topology topology = Topology.read(netlink);
        report(DeviceChecks.of(spec, topology, nodeAddress));
      }
    }
    report(PortChecks.of(broker, spec, pinDir));
  }

  public void examineBroker(InetSocketAddress broker) {
    report(BrokerChecks.of(broker));
  }

  private void report(List<Finding> findings) {
    for (Finding finding : findings) {
      printer.accept(finding);
      worst = Collections.max(List.of(worst, finding.level()));
    }
  }

  public int exitStatus() {
    return worst.exitStatus;
  }
}
