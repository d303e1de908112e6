package io.kerncast.agent.source.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;

/** A Kubernetes object, and the YAML document that it was read from. */
record ParsedResource(HasMetadata object, YamlValue document) {
  /** The {@code file:line} where it starts. */
  String location() {
    return document.location();
  }
}
