package io.kerncast.cli;

import java.time.Duration;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/**
 * Reads a duration such as {@code 500ms}, {@code 1.5s} or {@code 1m30s}. A bare number is seconds.
 */
final class DurationArgument implements ITypeConverter<Duration> {
  /** About 292 years. Longer durations are cut to this, so that nanoseconds fit a long. */
  static final Duration FOREVER = Duration.ofNanos(Long.MAX_VALUE);

  @Override
  public Duration convert(String text) {
    double nanos = nanos(text);
    if (!(nanos >= 0)) {
      throw new TypeConversionException(
          "expected a duration of 0 or more, such as 500ms, 2s, 1m30s or 1h");
    }
    return Duration.ofNanos(Math.round(nanos));
  }

  private static double nanos(String text) {
    Matcher part = Pattern.compile("\\G([0-9]*\\.?[0-9]+)(us|ms|s|m|h)").matcher(text);
    double sum = 0;
    while (part.find()) {
      sum += Double.parseDouble(part.group(1)) * nanosIn(part.group(2));
      if (part.end() == text.length()) {
        return sum;
      }
    }
    try {
      // The JDK would take 1d, which a user means as a day, for the number 1.
      return text.matches(".*[dDfF]") ? Double.NaN : Double.parseDouble(text) * 1e9;
    } catch (NumberFormatException e) {
      return Double.NaN;
    }
  }

  private static double nanosIn(String unit) {
    return switch (unit) {
      case "us" -> 1e3;
      case "ms" -> 1e6;
      case "s" -> 1e9;
      case "m" -> 60e9;
      default -> 3600e9;
    };
  }
}
