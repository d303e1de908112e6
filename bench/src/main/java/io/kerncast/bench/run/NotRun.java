package io.kerncast.bench.run;

/** A system cannot take part here, as when it is not installed. That is no failure. */
public final class NotRun extends RuntimeException {
  public NotRun(String why) {
    super(why);
  }

  public static NotRun absent(String debianPackage) {
    return new NotRun("absent (Debian: " + debianPackage + ")");
  }
}
