package io.kerncast.bench.run;

/**
 * Thrown when a system cannot run here, for instance because it is not installed. The suite reports
 * that and does not fail.
 */
public final class SkippedException extends RuntimeException {
  public SkippedException(String why) {
    super(why);
  }

  public static SkippedException absent(String debianPackage) {
    return new SkippedException("absent (Debian: " + debianPackage + ")");
  }
}
