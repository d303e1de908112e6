package io.kerncast.lab;

/** The lab could not be set up, or something in it did not happen in time. */
public final class LabException extends RuntimeException {
  public LabException(String message) {
    super(message);
  }

  public LabException(Exception cause) {
    super(cause.getMessage(), cause);
  }

  public static void require(boolean condition, String message) {
    if (!condition) {
      throw new LabException(message);
    }
  }
}
