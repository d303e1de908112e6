package io.kerncast.cli;

/** Prints warnings to standard error, and skips one that repeats the last. */
final class WarningPrinter {
  private final String command;
  private String last = "";

  WarningPrinter(String command) {
    this.command = command;
  }

  synchronized void print(String text) {
    if (!text.equals(last)) {
      System.err.println("kerncast " + command + ": " + text);
    }
    last = text;
  }

  synchronized boolean any() {
    return !last.isEmpty();
  }
}
