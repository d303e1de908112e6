package io.kerncast.bpf.pins;

/** Thrown when the pins belong to someone else. The message says to whom, and what to do. */
public final class PinsException extends Exception {
  PinsException(String message) {
    super(message);
  }
}
