package io.kerncast.agent.doctor;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.kerncast.client.inquiry.Inquirer;
import java.io.UncheckedIOException;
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

  /** One line of ASCII, so that no text in it can control a terminal. */
  String toJson() {
    ObjectNode object =
        JsonNodeFactory.instance
            .objectNode()
            .put("level", level.name().toLowerCase(Locale.ROOT))
            .put("subject", subject)
            .put("text", text)
            .put("remedy", remedy.isEmpty() ? null : remedy);
    try {
      return new ObjectMapper()
          .writer()
          .with(JsonWriteFeature.ESCAPE_NON_ASCII)
          .writeValueAsString(object);
    } catch (JsonProcessingException e) {
      throw new UncheckedIOException(e);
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
