package io.kerncast.cli;

import java.util.Locale;

/** The commands that the launcher script starts from other jars, each in a JVM tuned for it. */
enum ServerCommand {
  AGENT("agent", "io.kerncast.agent.AgentCommand", "Runs one node's broker."),
  OPERATOR("operator", "io.kerncast.operator.OperatorOptions", "Runs the Kubernetes operator."),
  EDGE("edge", "io.kerncast.edge.EdgeCommand", "Runs an MQTT edge broker."),
  DOCTOR(
      "agent",
      "io.kerncast.agent.DoctorCommand",
      "Says what this node can do, and what to change."),
  CLEANUP(
      "agent",
      "io.kerncast.agent.CleanupCommand",
      "Removes what stopped agents left in the kernel."),
  BENCH("bench", "io.kerncast.bench.BenchCommand", "Measures the data paths.");

  /** Where its jars are, under the distribution's lib folder. */
  final String folder;

  /** The class that declares its options. */
  final String className;

  private final String summary;

  ServerCommand(String folder, String className, String summary) {
    this.folder = folder;
    this.className = className;
    this.summary = summary;
  }

  String word() {
    return name().toLowerCase(Locale.ROOT);
  }

  String helpLine() {
    return "  " + word() + " ".repeat(12 - word().length()) + summary;
  }
}
