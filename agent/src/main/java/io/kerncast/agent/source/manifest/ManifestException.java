package io.kerncast.agent.source.manifest;

/** A manifest cannot be used. The message is {@code file:line: cause}, on one line. */
public final class ManifestException extends Exception {
  ManifestException(String location, String cause) {
    super((location + ": " + cause).replaceAll("[\\p{Cc}\\p{Cf}\\p{Zl}\\p{Zp}]", "?"));
  }
}
