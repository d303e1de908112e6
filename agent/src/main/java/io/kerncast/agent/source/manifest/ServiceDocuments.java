package io.kerncast.agent.source.manifest;

import io.fabric8.kubernetes.api.model.IntOrString;
import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.agent.source.services.SliceSummary;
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
import java.util.stream.Collectors;

/**
 * Resolves service targets from the Services and EndpointSlices in the files. Only those that a
 * Subscriber names are validated, because the others may be meant for a cluster.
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

  private final Map<String, List<YamlValue>> services = new HashMap<>();
  private final Map<String, List<YamlValue>> slices = new HashMap<>();

  void addService(YamlValue document) throws ManifestException {
    YamlValue metadata = document.required("metadata");
    add(services, metadata.stringOr("name", ""), document);
  }

  void addSlice(YamlValue document) throws ManifestException {
    Optional<YamlValue> labels = document.required("metadata").field("labels");
    if (labels.isPresent()) {
      add(slices, labels.get().stringOr(SliceSummary.SERVICE_LABEL, ""), document);
    }
  }

  private static void add(Map<String, List<YamlValue>> index, String service, YamlValue document)
      throws ManifestException {
    String key = MetadataReader.namespace(document.required("metadata")) + "/" + service;
    index.computeIfAbsent(key, _ -> new ArrayList<>()).add(document);
  }

  /**
   * The target's ready endpoints and their nodes. {@code given} is where the Subscriber names it.
   */
  Map<InetSocketAddress, String> endpoints(String namespace, ServiceTarget target, YamlValue given)
      throws ManifestException {
    String key = namespace + "/" + target.name();
    List<YamlValue> found = services.getOrDefault(key, List.of());
    if (found.isEmpty()) {
      throw given.error("the files hold no Service " + key);
    }
    if (found.size() > 1) {
      throw found
          .get(1)
          .error("Service " + key + " is already defined at " + found.getFirst().location());
    }
    ServicePorts service = service(found.getFirst().required("spec"));
    IntOrString port = target.port();
    YamlValue portField = given.required("port");
    String name =
        service
            .nameOf(port)
            .orElseThrow(
                () ->
                    portField.error(
                        "Service "
                            + key
                            + " has no port "
                            + YamlValue.quote(String.valueOf(port.getValue()))
                            + " with protocol: UDP"));
    List<SliceSummary> own = new ArrayList<>();
    for (YamlValue document : slices.getOrDefault(key, List.of())) {
      own.add(slice(document));
    }
    if (own.isEmpty()) {
      throw given.error(
          "the files hold no EndpointSlice in "
              + namespace
              + " with the label "
              + SliceSummary.SERVICE_LABEL
              + ": "
              + target.name());
    }
    if (own.stream().anyMatch(slice -> !slice.endpoints().isEmpty())
        && own.stream().noneMatch(slice -> slice.udpPorts().containsKey(name))) {
      throw portField.error(
          "no EndpointSlice of "
              + key
              + " has a port with the name "
              + YamlValue.quote(name)
              + " and protocol: UDP");
    }
    return service.endpoints(name, own).entrySet().stream()
        .collect(Collectors.toMap(Map.Entry::getKey, each -> each.getValue().node()));
  }

  private static ServicePorts service(YamlValue spec) throws ManifestException {
    Map<Integer, String> names = new HashMap<>();
    udpPorts(spec).forEach((name, number) -> names.put(number, name));
    List<YamlValue> families = spec.itemsOf("ipFamilies");
    return new ServicePorts(families.isEmpty() ? "" : families.getFirst().string(), names);
  }

  private static SliceSummary slice(YamlValue document) throws ManifestException {
    document.allowOnly(SLICE_FIELDS);
    List<SliceSummary.Endpoint> ready = new ArrayList<>();
    for (YamlValue endpoint : document.itemsOf("endpoints")) {
      endpoint.allowOnly(ENDPOINT_FIELDS);
      List<YamlValue> addresses = endpoint.itemsOf("addresses");
      // Kubernetes ignores all but the first address. Doing so here would silently lose a
      // receiver.
      if (addresses.size() != 1) {
        throw endpoint.error("an endpoint has one address; give each receiver its own");
      }
      InetAddress address = address(addresses.getFirst());
      if (isReady(endpoint)) {
        Optional<YamlValue> pod = endpoint.field("targetRef");
        String text = Endpoints.format(address);
        ready.add(
            new SliceSummary.Endpoint(
                pod.isPresent() ? pod.get().stringOr("uid", text) : text,
                address,
                endpoint.stringOr("nodeName", ""),
                false));
      }
    }
    return new SliceSummary(document.required("addressType").string(), udpPorts(document), ready);
  }

  private static boolean isReady(YamlValue endpoint) throws ManifestException {
    Optional<YamlValue> conditions = endpoint.field("conditions");
    if (conditions.isEmpty()) {
      return true;
    }
    conditions.get().allowOnly(Set.of("ready", "serving", "terminating"));
    Optional<YamlValue> ready = conditions.get().field("ready");
    return ready.isEmpty() || ready.get().bool();
  }

  private static InetAddress address(YamlValue value) throws ManifestException {
    try {
      return Endpoints.parseAddress(value.string());
    } catch (IllegalArgumentException e) {
      throw value.error(YamlValue.quote(value.string()) + ": " + e.getMessage());
    }
  }

  private static Map<String, Integer> udpPorts(YamlValue owner) throws ManifestException {
    Map<String, Integer> ports = new HashMap<>();
    for (YamlValue port : owner.itemsOf("ports")) {
      if (port.stringOr("protocol", "TCP").equals("UDP")) {
        YamlValue given = port.required("port");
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
