package io.kerncast.agent.source.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;

/** An object, and the document that it was read from. */
record Resource(HasMetadata object, Value document) {
  /** The {@code file:line} where it starts. */
  String place() {
    return document.place();
  }
}
