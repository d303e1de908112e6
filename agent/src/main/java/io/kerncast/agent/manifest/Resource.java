package io.kerncast.agent.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;

/** An object, and the {@code file:line} where it starts. */
record Resource(HasMetadata object, String place) {}
