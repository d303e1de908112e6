package io.kerncast.cli;

import io.kerncast.client.inquiry.Inquirer;

/** Prints warnings to standard error, and skips one that repeats the last. */
final class WarningPrinter {
  private final String command;
  private String last = "";

  WarningPrinter(String command) {
    this.command = command;
  }

  synchronized void print(String text) {
    if (!text.equals(last)) {
      System.err.println("kerncast " + command + ": " + Inquirer.printable(text));
    }
    last = text;
  }

  synchronized boolean any() {
    return !last.isEmpty();
  }
}
