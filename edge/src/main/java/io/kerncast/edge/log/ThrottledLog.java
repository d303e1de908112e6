package io.kerncast.edge.log;

import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Limits the rate of the warnings that clients can cause, so that they cannot flood the log. */
public final class ThrottledLog {
  private static final int LINES_PER_SECOND = 50;
  private static final Logger LOG = LoggerFactory.getLogger(ThrottledLog.class);
  private static final ThrottledLog SHARED = new ThrottledLog(LOG::warn, System::nanoTime);

  private final Consumer<String> logger;
  private final LongSupplier nanoClock;
  private long currentSecond;
  private int lines;

  ThrottledLog(Consumer<String> logger, LongSupplier nanoClock) {
    this.logger = logger;
    this.nanoClock = nanoClock;
  }

  /** Any client's text in the line must have gone through {@link LogText#printable}. */
  public static void warn(String line) {
    SHARED.log(line);
  }

  synchronized void log(String line) {
    long second = nanoClock.getAsLong() / 1_000_000_000;
    if (second != currentSecond) {
      currentSecond = second;
      lines = 0;
    }
    if (++lines <= LINES_PER_SECOND) {
      logger.accept(lines < LINES_PER_SECOND ? line : line + " (more may follow unlogged)");
    }
  }
}
