package io.kerncast.edge.metrics;

import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;

/** Log lines. Those that clients can cause are limited, so that they cannot bury the rest. */
public final class Log {
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("yyyy-MM-dd HH:mm:ss.SSS");
  private static final int LINES_PER_SECOND = 50;
  private static final int QUOTED_CHARS = 200;

  private static long second;
  private static int lines;

  private Log() {}

  public static void info(String line) {
    print("INFO ", line);
  }

  public static void warn(String line) {
    print("WARN ", line);
  }

  /** Not through java.util.logging, which falls silent when the JVM starts to shut down. */
  private static void print(String level, String line) {
    System.out.println(
        TIME.format(LocalDateTime.now(ZoneId.systemDefault())) + " " + level + " " + line);
  }

  public static synchronized void limited(String line) {
    long now = System.nanoTime() / 1_000_000_000;
    if (now != second) {
      second = now;
      lines = 0;
    }
    if (++lines <= LINES_PER_SECOND) {
      warn(lines < LINES_PER_SECOND ? line : line + " (more may follow unlogged)");
    }
  }

  /** A client's text, short and on one line. */
  public static String printable(String text) {
    StringBuilder result = new StringBuilder();
    text.codePoints()
        .limit(QUOTED_CHARS)
        .forEach(c -> result.appendCodePoint(isPrintable(c) ? c : '?'));
    return result.length() < text.length() ? result + "..." : result.toString();
  }

  private static boolean isPrintable(int c) {
    return switch (Character.getType(c)) {
      case Character.CONTROL,
          Character.FORMAT,
          Character.LINE_SEPARATOR,
          Character.PARAGRAPH_SEPARATOR,
          Character.UNASSIGNED ->
          false;
      default -> true;
    };
  }
}
