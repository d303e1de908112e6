package io.kerncast.edge.log;

/** Makes a client's text safe to log, so that it cannot forge a line or control a terminal. */
public final class LogText {
  private static final int MAX_CHARS = 200;

  private LogText() {}

  /** Shortens the text, and replaces line breaks and invisible characters with '?'. */
  public static String printable(String text) {
    StringBuilder result = new StringBuilder();
    text.codePoints()
        .limit(MAX_CHARS)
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
