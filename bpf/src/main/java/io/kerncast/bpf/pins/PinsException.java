package io.kerncast.bpf.pins;

/** The pins are someone else's to use. The message says whose, and what to do. */
public final class PinsException extends Exception {
  PinsException(String message) {
    super(message);
  }
}
