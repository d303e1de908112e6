package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.kerncast.agent.source.services.SliceSummary;
import java.util.Optional;

/**
 * An EndpointSlice that has a UDP port.
 *
 * @param service the {@code namespace/name} of the Service that it belongs to
 */
record ServiceSlice(String service, SliceSummary summary) {
  static Optional<ServiceSlice> of(EndpointSlice slice) {
    String service = slice.getMetadata().getLabels().get(SliceSummary.SERVICE_LABEL);
    boolean hasUdp =
        slice.getPorts() != null
            && slice.getPorts().stream().anyMatch(port -> "UDP".equals(port.getProtocol()));
    return service != null && hasUdp
        ? Optional.of(
            new ServiceSlice(
                slice.getMetadata().getNamespace() + "/" + service, SliceSummary.of(slice)))
        : Optional.empty();
  }
}
