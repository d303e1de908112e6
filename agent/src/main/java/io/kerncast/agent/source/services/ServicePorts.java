package io.kerncast.agent.source.services;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.IntOrString;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServicePort;
import java.net.InetSocketAddress;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * The summary of a Service: its IP family and UDP ports.
 *
 * @param family its first IP family
 * @param udpPorts the name of each port, by which slices know it; empty for an unnamed one
 */
public record ServicePorts(String family, Map<Integer, String> udpPorts) {
  public static ServicePorts of(Service service) {
    Map<Integer, String> ports = new HashMap<>();
    for (ServicePort port : service.getSpec().getPorts()) {
      // An ExternalName may list ports, but has no endpoints behind them.
      if ("UDP".equals(port.getProtocol()) && !"ExternalName".equals(service.getSpec().getType())) {
        ports.put(port.getPort(), requireNonNullElse(port.getName(), ""));
      }
    }
    return new ServicePorts(
        service.getSpec().getIpFamilies().stream().findFirst().orElse(""), Map.copyOf(ports));
  }

  /** The name by which slices know a port, if it is a UDP port of this Service. */
  public Optional<String> nameOf(IntOrString port) {
    return Optional.ofNullable(
            port.getIntVal() != null ? udpPorts.get(port.getIntVal()) : port.getStrVal())
        .filter(udpPorts::containsValue);
  }

  /**
   * The ready endpoints, by address and port. A dual-stack pod appears once, in the Service's first
   * family if possible.
   */
  public Map<InetSocketAddress, SliceSummary.Endpoint> endpoints(
      String portName, Collection<SliceSummary> slices) {
    Set<String> seen = new HashSet<>();
    Map<InetSocketAddress, SliceSummary.Endpoint> found = new HashMap<>();
    for (SliceSummary slice :
        slices.stream()
            .sorted(Comparator.comparing(each -> !each.family().equals(family)))
            .toList()) {
      Integer number = slice.udpPorts().get(portName);
      if (number == null) {
        continue;
      }
      for (SliceSummary.Endpoint endpoint : slice.endpoints()) {
        if (seen.add(endpoint.identity())) {
          found.put(new InetSocketAddress(endpoint.address(), number), endpoint);
        }
      }
    }
    return found;
  }
}
