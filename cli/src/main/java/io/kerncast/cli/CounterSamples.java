package io.kerncast.cli;

import java.io.IOException;
import java.time.Duration;
import java.util.Locale;
import java.util.OptionalDouble;

/**
 * Two samples of a broker's counters, from which rates are computed.
 *
 * @param seconds the time between them; 0 if only one was taken
 */
record CounterSamples<T>(T earlier, T later, double seconds) {
  static final String NO_VALUE = "-";

  interface Source<T> {
    T read() throws IOException;
  }

  static <T> CounterSamples<T> take(Source<T> source, Duration interval)
      throws IOException, InterruptedException {
    // Each sample is timed at its midpoint: a long list takes a while to read, and longer the first
    // time.
    long start = System.nanoTime();
    T earlier = source.read();
    long firstNanos = start + (System.nanoTime() - start) / 2;
    if (interval.isZero()) {
      return new CounterSamples<>(earlier, earlier, 0);
    }
    Thread.sleep(interval);
    start = System.nanoTime();
    T later = source.read();
    long secondNanos = start + (System.nanoTime() - start) / 2;
    return new CounterSamples<>(earlier, later, (double) (secondNanos - firstNanos) / 1e9);
  }

  /** An increase as a rate per second. Empty if only one sample was taken. */
  OptionalDouble rate(long growth) {
    return seconds == 0 ? OptionalDouble.empty() : OptionalDouble.of((double) growth / seconds);
  }

  /** Any rate above zero is shown as at least 0.1. */
  static String format(OptionalDouble measured) {
    if (measured.isEmpty()) {
      return NO_VALUE;
    }
    double rate = measured.getAsDouble();
    return rate == 0 || rate >= 10
        ? Long.toString(Math.round(rate))
        : String.format(Locale.ROOT, "%.1f", Math.max(0.1, rate));
  }
}
