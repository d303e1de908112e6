package io.kerncast.agent.source.manifest;

/** A manifest cannot be used. The message is {@code file:line: cause}, on one line. */
public final class ManifestException extends Exception {
  ManifestException(String place, String cause) {
    super((place + ": " + cause).replaceAll("[\\p{Cc}\\p{Cf}\\p{Zl}\\p{Zp}]", "?"));
  }
}
