package io.kerncast.agent.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import java.util.List;
import java.util.Optional;

/** Fields that mean nothing without a cluster, and that it would be wrong to skip. */
final class ClusterFields {
  private ClusterFields() {}

  static void refuse(Value spec, HasMetadata object) throws ManifestException {
    if (object instanceof Subscriber) {
      for (String target : List.of("service", "pods")) {
        Optional<Value> given = spec.field(target);
        if (given.isPresent()) {
          throw given
              .get()
              .error("this target needs Kubernetes; a standalone agent sends only to an address");
        }
      }
    }
    Optional<Value> access = spec.field("access");
    if (object instanceof PubSubBroker && access.isPresent()) {
      Optional<Value> namespaces = access.get().field("namespaces");
      if (namespaces.isPresent() && !namespaces.get().fields().isEmpty()) {
        throw namespaces
            .get()
            .error("a standalone agent knows no namespace's labels; leave this out");
      }
    }
  }
}
