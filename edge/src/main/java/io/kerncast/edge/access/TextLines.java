package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Splits a configuration file into lines, so that one line's bad bytes leave the others usable. */
final class TextLines {
  /** A line without its outer white space. {@code isText} is false if it is not UTF-8. */
  record Line(int number, String text, boolean isText) {}

  private TextLines() {}

  /** Leaves out comments and empty lines. */
  static List<Line> of(byte[] content) {
    String bytes = new String(content, ISO_8859_1);
    if (bytes.startsWith("\u00FE\u00FF") || bytes.startsWith("\u00FF\u00FE")) {
      throw new IllegalArgumentException("it is UTF-16 text, and must be UTF-8");
    }
    List<Line> lines = new ArrayList<>();
    int number = 0;
    for (String raw : bytes.lines().toList()) {
      number++;
      byte[] encoded = raw.getBytes(ISO_8859_1);
      String decoded = new String(encoded, UTF_8);
      String text = (decoded.startsWith("\uFEFF") ? decoded.substring(1) : decoded).strip();
      if (!text.isEmpty() && !text.startsWith("#")) {
        lines.add(
            new Line(
                number,
                text,
                text.indexOf(0) < 0 && Arrays.equals(decoded.getBytes(UTF_8), encoded)));
      }
    }
    return lines;
  }
}
