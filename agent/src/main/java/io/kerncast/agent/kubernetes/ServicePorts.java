package io.kerncast.agent.kubernetes;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.IntOrString;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServicePort;
import io.kerncast.agent.subscriptions.Declared;
import io.kerncast.crds.ServiceTarget;
import java.net.InetSocketAddress;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/**
 * What a service target needs to know of the Service itself.
 *
 * @param family its first IP family
 * @param udpPorts the name of each port, by which slices know it; empty for an unnamed one
 */
record ServicePorts(String family, Map<Integer, String> udpPorts) {
  static ServicePorts of(Service service) {
    Map<Integer, String> ports = new HashMap<>();
    for (ServicePort port : service.getSpec().getPorts()) {
      // An ExternalName may list ports, but has no endpoints behind them.
      if ("UDP".equals(port.getProtocol()) && !"ExternalName".equals(service.getSpec().getType())) {
        ports.put(port.getPort(), requireNonNullElse(port.getName(), ""));
      }
    }
    return new ServicePorts(
        service.getSpec().getIpFamilies().stream().findFirst().orElse(""), ports);
  }

  /**
   * An endpoint on another peer is left to that peer. One that no agent is beside is everyone's.
   */
  Resolved resolve(
      Wish wish,
      ServiceTarget target,
      Collection<Slice> slices,
      String thisNode,
      Set<String> peers) {
    IntOrString port = target.port();
    String name = port.getIntVal() != null ? udpPorts.get(port.getIntVal()) : port.getStrVal();
    if (name == null || !udpPorts.containsValue(name)) {
      return wish.refused(
          "PortNotFound",
          "Service "
              + target.name()
              + " has no UDP port "
              + port.getValue()
              + " that leads to endpoints");
    }
    Set<String> seen = new HashSet<>();
    Set<Declared.Target> targets = new HashSet<>();
    for (Slice slice :
        slices.stream()
            .sorted(Comparator.comparing(each -> !each.family().equals(family)))
            .toList()) {
      Integer number = slice.udpPorts().get(name);
      if (number == null) {
        continue;
      }
      for (Slice.Endpoint endpoint : slice.endpoints()) {
        boolean here = endpoint.node().equals(thisNode);
        if (seen.add(endpoint.identity()) && (here || !peers.contains(endpoint.node()))) {
          targets.add(new Declared.Target(new InetSocketAddress(endpoint.address(), number), here));
        }
      }
    }
    return wish.to(targets);
  }
}
