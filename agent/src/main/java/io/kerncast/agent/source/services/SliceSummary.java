package io.kerncast.agent.source.services;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.discovery.v1.EndpointPort;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.kerncast.client.net.Endpoints;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jboss.logging.Logger;

/** The summary of an EndpointSlice: its ready endpoints, and its UDP ports by name. */
public record SliceSummary(String family, Map<String, Integer> udpPorts, List<Endpoint> endpoints) {
  /** Holds the name of the Service that a slice belongs to. */
  public static final String SERVICE_LABEL = "kubernetes.io/service-name";

  private static final Logger LOG = Logger.getLogger(SliceSummary.class);

  /**
   * One address of a receiver.
   *
   * @param identity the same for a pod's addresses in both families
   * @param node empty if it has none
   */
  public record Endpoint(String identity, InetAddress address, String node, boolean isPod) {}

  public static SliceSummary of(EndpointSlice slice) {
    Map<String, Integer> ports = new HashMap<>();
    for (EndpointPort port : requireNonNullElse(slice.getPorts(), List.<EndpointPort>of())) {
      if (port.getPort() != null
          && port.getPort() > 0
          && port.getPort() <= 65535
          && "UDP".equals(port.getProtocol())) {
        ports.put(requireNonNullElse(port.getName(), ""), port.getPort());
      }
    }
    List<Endpoint> endpoints = new ArrayList<>();
    if (slice.getEndpoints() != null && !slice.getAddressType().equals("FQDN")) {
      for (var each : slice.getEndpoints()) {
        // By the API's rules an absent condition means ready, and only the first address counts.
        if (each.getConditions() == null
            || !Objects.equals(each.getConditions().getReady(), false)) {
          String address = each.getAddresses().getFirst();
          String uid = each.getTargetRef() == null ? null : each.getTargetRef().getUid();
          try {
            endpoints.add(
                new Endpoint(
                    requireNonNullElse(uid, address),
                    Endpoints.parseAddress(address),
                    requireNonNullElse(each.getNodeName(), ""),
                    each.getTargetRef() != null && "Pod".equals(each.getTargetRef().getKind())));
          } catch (IllegalArgumentException e) {
            // Older API servers take zero-padded addresses, which programs read differently.
            LOG.warnf(
                "An endpoint of EndpointSlice %s/%s is left out: %s",
                slice.getMetadata().getNamespace(), slice.getMetadata().getName(), e.getMessage());
          }
        }
      }
    }
    return new SliceSummary(slice.getAddressType(), Map.copyOf(ports), List.copyOf(endpoints));
  }
}
