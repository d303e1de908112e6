package io.kerncast.agent.source.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import java.util.Optional;

/**
 * Rejects the fields that need a cluster. Ignoring them would silently change what a manifest
 * means.
 */
final class ClusterOnlyFields {
  private ClusterOnlyFields() {}

  static void refuse(YamlValue spec, HasMetadata object) throws ManifestException {
    Optional<YamlValue> pods = spec.field("pods");
    if (object instanceof Subscriber && pods.isPresent()) {
      throw pods.get()
          .error(
              "this target needs Kubernetes; a standalone agent sends to an address or a service");
    }
    Optional<YamlValue> edge = spec.field("edge");
    if (object instanceof PubSubBroker && edge.isPresent()) {
      throw edge.get()
          .error("only the operator starts edges; leave this out and run kerncast edge");
    }
    Optional<YamlValue> access = spec.field("access");
    if (object instanceof PubSubBroker && access.isPresent()) {
      Optional<YamlValue> namespaces = access.get().field("namespaces");
      if (namespaces.isPresent() && !namespaces.get().fields().isEmpty()) {
        throw namespaces
            .get()
            .error("a standalone agent knows no namespace's labels; leave this out");
      }
    }
  }
}
