package io.kerncast.agent.doctor;

import io.kerncast.client.inquiry.Inquirer;
import java.util.Locale;

/**
 * One line of the doctor's report.
 *
 * @param remedy what to change; empty if nothing
 */
record Finding(Level level, String subject, String text, String remedy) {
  /** In order of increasing severity. */
  enum Level {
    OK(0),
    /** Worth knowing, but possibly intended. */
    NOTE(0),
    /** This process could not find out. */
    UNKNOWN(0),
    /** Messages flow, but more slowly or less safely than they could. */
    WARN(3),
    /** Messages do not flow. */
    FAIL(1);

    final int exitStatus;

    Level(int exitStatus) {
      this.exitStatus = exitStatus;
    }

    Finding of(String subject, String text, String remedy) {
      return new Finding(this, subject, text, remedy);
    }

    Finding of(String subject, String text) {
      return of(subject, text, "");
    }
  }

  /**
   * Escapes control characters, because device names, program names and a broker's answers are
   * untrusted.
   */
  String format() {
    String line =
        "%-7s  %-10s  %s"
            .formatted(
                level.name().toLowerCase(Locale.ROOT),
                Inquirer.printable(subject),
                Inquirer.printable(text));
    return remedy.isEmpty()
        ? line
        : line + "\n" + " ".repeat(21) + "-> " + Inquirer.printable(remedy);
  }
}
