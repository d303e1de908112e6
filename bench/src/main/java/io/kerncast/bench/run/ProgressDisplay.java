package io.kerncast.bench.run;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Shows progress on standard error: one overwritten line on a terminal, and otherwise a line for
 * each cell.
 */
final class ProgressDisplay {
  private final boolean terminal = isTerminal();
  private final long start = System.nanoTime();
  private final int cells;
  private int done;

  ProgressDisplay(int cells) {
    this.cells = cells;
  }

  /** Reads /proc, because the JDK's console says nothing about standard error. */
  private static boolean isTerminal() {
    try {
      return Files.readSymbolicLink(Path.of("/proc/self/fd/2"))
          .toString()
          .matches("/dev/(pts/|tty).*");
    } catch (IOException e) {
      return false;
    }
  }

  void beginCell(String name) {
    if (!terminal) {
      System.err.println(position() + name);
    }
  }

  void show(String step) {
    if (terminal) {
      // Wrapping is turned off for the line, since only the last row could be erased.
      System.err.print("\r\033[K\033[?7l" + position() + step + "\033[?7h");
    }
  }

  void endCell() {
    done++;
    if (terminal) {
      System.err.print("\r\033[K");
    }
  }

  private String position() {
    long left = done == 0 ? 0 : (System.nanoTime() - start) / done * (cells - done) / 1_000_000_000;
    String time = left < 100 ? left + " s" : left / 60 + " min";
    return "[" + (done + 1) + "/" + cells + (done == 0 ? "" : ", about " + time + " left") + "] ";
  }
}
