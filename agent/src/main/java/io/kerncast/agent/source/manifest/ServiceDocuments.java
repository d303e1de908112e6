package io.kerncast.agent.source.manifest;

import io.fabric8.kubernetes.api.model.IntOrString;
import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.agent.source.services.Slice;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.ServiceTarget;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * The files' Services and EndpointSlices. Only those that a Subscriber names are read beyond their
 * metadata: the others may be there for a cluster's sake.
 */
final class ServiceDocuments {
  private static final int LAST_PORT = 65535;
  private static final Set<String> SLICE_FIELDS =
      Set.of("apiVersion", "kind", "metadata", "addressType", "ports", "endpoints");
  private static final Set<String> ENDPOINT_FIELDS =
      Set.of(
          "addresses",
          "conditions",
          "hostname",
          "targetRef",
          "nodeName",
          "zone",
          "hints",
          "deprecatedTopology");

  private final Map<String, List<Value>> services = new HashMap<>();
  private final Map<String, List<Value>> slices = new HashMap<>();

  void addService(Value document) throws ManifestException {
    Value metadata = document.required("metadata");
    add(services, metadata.stringOr("name", ""), document);
  }

  void addSlice(Value document) throws ManifestException {
    Optional<Value> labels = document.required("metadata").field("labels");
    if (labels.isPresent()) {
      add(slices, labels.get().stringOr(Slice.SERVICE_LABEL, ""), document);
    }
  }

  private static void add(Map<String, List<Value>> index, String service, Value document)
      throws ManifestException {
    String key = Metadata.namespace(document.required("metadata")) + "/" + service;
    index.computeIfAbsent(key, _ -> new ArrayList<>()).add(document);
  }

  /** The target's ready endpoints. {@code given} is where the Subscriber names it. */
  Set<InetSocketAddress> endpoints(String namespace, ServiceTarget target, Value given)
      throws ManifestException {
    String key = namespace + "/" + target.name();
    List<Value> found = services.getOrDefault(key, List.of());
    if (found.isEmpty()) {
      throw given.error("the files hold no Service " + key);
    }
    if (found.size() > 1) {
      throw found
          .get(1)
          .error("Service " + key + " is already defined at " + found.getFirst().place());
    }
    ServicePorts service = service(found.getFirst().required("spec"));
    IntOrString port = target.port();
    Value portField = given.required("port");
    String name =
        service
            .nameOf(port)
            .orElseThrow(
                () ->
                    portField.error(
                        "Service "
                            + key
                            + " has no port "
                            + Value.quote(String.valueOf(port.getValue()))
                            + " with protocol: UDP"));
    List<Slice> own = new ArrayList<>();
    for (Value document : slices.getOrDefault(key, List.of())) {
      own.add(slice(document));
    }
    if (own.isEmpty()) {
      throw given.error(
          "the files hold no EndpointSlice in "
              + namespace
              + " with the label "
              + Slice.SERVICE_LABEL
              + ": "
              + target.name());
    }
    if (own.stream().anyMatch(slice -> !slice.endpoints().isEmpty())
        && own.stream().noneMatch(slice -> slice.udpPorts().containsKey(name))) {
      throw portField.error(
          "no EndpointSlice of "
              + key
              + " has a port with the name "
              + Value.quote(name)
              + " and protocol: UDP");
    }
    return Set.copyOf(service.endpoints(name, own).keySet());
  }

  private static ServicePorts service(Value spec) throws ManifestException {
    Map<Integer, String> names = new HashMap<>();
    udpPorts(spec).forEach((name, number) -> names.put(number, name));
    List<Value> families = spec.itemsOf("ipFamilies");
    return new ServicePorts(families.isEmpty() ? "" : families.getFirst().string(), names);
  }

  private static Slice slice(Value document) throws ManifestException {
    document.allowOnly(SLICE_FIELDS);
    List<Slice.Endpoint> ready = new ArrayList<>();
    for (Value endpoint : document.itemsOf("endpoints")) {
      endpoint.allowOnly(ENDPOINT_FIELDS);
      List<Value> addresses = endpoint.itemsOf("addresses");
      // Kubernetes ignores all but the first, which here would be a receiver lost in silence.
      if (addresses.size() != 1) {
        throw endpoint.error("an endpoint has one address; give each receiver its own");
      }
      InetAddress address = address(addresses.getFirst());
      if (isReady(endpoint)) {
        Optional<Value> pod = endpoint.field("targetRef");
        String text = Endpoints.format(address);
        ready.add(
            new Slice.Endpoint(
                pod.isPresent() ? pod.get().stringOr("uid", text) : text, address, ""));
      }
    }
    return new Slice(document.required("addressType").string(), udpPorts(document), ready);
  }

  private static boolean isReady(Value endpoint) throws ManifestException {
    Optional<Value> conditions = endpoint.field("conditions");
    if (conditions.isEmpty()) {
      return true;
    }
    conditions.get().allowOnly(Set.of("ready", "serving", "terminating"));
    Optional<Value> ready = conditions.get().field("ready");
    return ready.isEmpty() || ready.get().bool();
  }

  private static InetAddress address(Value value) throws ManifestException {
    try {
      return Endpoints.parseAddress(value.string());
    } catch (IllegalArgumentException e) {
      throw value.error(Value.quote(value.string()) + ": " + e.getMessage());
    }
  }

  private static Map<String, Integer> udpPorts(Value owner) throws ManifestException {
    Map<String, Integer> ports = new HashMap<>();
    for (Value port : owner.itemsOf("ports")) {
      if (port.stringOr("protocol", "TCP").equals("UDP")) {
        Value given = port.required("port");
        BigInteger number = given.integer();
        if (number.signum() <= 0 || number.compareTo(BigInteger.valueOf(LAST_PORT)) > 0) {
          throw given.error("must be from 1 to " + LAST_PORT + ", not " + number);
        }
        if (ports.put(port.stringOr("name", ""), number.intValue()) != null) {
          throw port.error("each of several ports needs a name of its own");
        }
      }
    }
    return ports;
  }
}
