package io.kerncast.operator.edge;

import io.fabric8.kubernetes.api.model.IntOrString;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServiceBuilder;
import io.fabric8.kubernetes.api.model.ServicePortBuilder;
import io.fabric8.kubernetes.api.model.ServiceSpecBuilder;
import io.kerncast.crds.Edge;
import io.kerncast.crds.PubSubBroker;

/** Builds the two Services for spec.edge. */
public final class EdgeServices {
  /** The most that Kubernetes allows. */
  private static final int AFFINITY_SECONDS = 86_400;

  private EdgeServices() {}

  public static Service main(PubSubBroker broker, Edge edge, String namespace) {
    EdgeNames names = EdgeNames.of(broker);
    return new ServiceBuilder()
        .withMetadata(
            EdgeNames.metadata(broker, namespace, names.main())
                .withAnnotations(edge.serviceAnnotations())
                .build())
        .withSpec(
            spec(names, edge)
                .withType(edge.serviceType().name())
                // A client that comes back to its edge spares its session a move.
                .withSessionAffinity("ClientIP")
                .withNewSessionAffinityConfig()
                .withNewClientIP(AFFINITY_SECONDS)
                .endSessionAffinityConfig()
                .build())
        .build();
  }

  public static Service headless(PubSubBroker broker, Edge edge, String namespace) {
    EdgeNames names = EdgeNames.of(broker);
    return new ServiceBuilder()
        .withMetadata(EdgeNames.metadata(broker, namespace, names.headless()).build())
        .withSpec(spec(names, edge).withClusterIP("None").build())
        .build();
  }

  public static boolean isExternal(Service service) {
    String type = service.getSpec().getType();
    return type != null && !type.equals(Edge.ServiceType.ClusterIP.name());
  }

  private static ServiceSpecBuilder spec(EdgeNames names, Edge edge) {
    return new ServiceSpecBuilder()
        .withSelector(names.labels())
        .withPorts(
            EdgeListener.of(edge).stream()
                .map(
                    listener ->
                        new ServicePortBuilder()
                            .withName(listener.name())
                            .withProtocol("TCP")
                            .withPort(listener.port())
                            .withTargetPort(new IntOrString(listener.name()))
                            .build())
                .toList());
  }
}
