package io.kerncast.cli;

/** Prints to standard error, but not the same line twice running. */
final class Warnings {
  private final String command;
  private String last = "";

  Warnings(String command) {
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
