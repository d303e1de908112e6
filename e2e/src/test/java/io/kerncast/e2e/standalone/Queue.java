package io.kerncast.e2e.standalone;

import io.kerncast.bench.lab.Yaml;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.Collectors;

/** Manifests of a Subscriber with {@code delivery: One}, whose Service has these endpoints. */
final class Queue {
  private Queue() {}

  static String of(String name, String spec, List<Client> workers) {
    return Yaml.resource(
            "Subscriber", name, "delivery: One, service: {name: " + name + ", port: 9}, " + spec)
        + """
        ---
        apiVersion: v1
        kind: Service
        metadata: {name: %s}
        spec: {ports: [{port: 9, protocol: UDP}]}
        """
            .formatted(name)
        + workers.stream()
            .map(worker -> slice(name, workers.indexOf(worker), worker.local()))
            .collect(Collectors.joining());
  }

  private static String slice(String service, int number, InetSocketAddress endpoint) {
    return """
        ---
        apiVersion: discovery.k8s.io/v1
        kind: EndpointSlice
        metadata: {name: %s-%d, labels: {kubernetes.io/service-name: %s}}
        addressType: %s
        ports: [{port: %d, protocol: UDP}]
        endpoints: [{addresses: ['%s'], targetRef: {uid: %s-%d}}]
        """
        .formatted(
            service,
            number,
            service,
            endpoint.getAddress() instanceof Inet6Address ? "IPv6" : "IPv4",
            endpoint.getPort(),
            endpoint.getAddress().getHostAddress(),
            service,
            number);
  }
}
