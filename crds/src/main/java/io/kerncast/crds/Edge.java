package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The MQTT edge brokers that the operator runs beside a broker's agents. */
@ResourcePart
@ValidationRule(
    value = "!self.requireTls || has(self.tlsSecret)",
    message = "requireTls needs a tlsSecret")
public record Edge(
    @Default("1")
        @Min(1)
        @Max(64)
        @JsonPropertyDescription("How many edges to spread over the broker's nodes, 1 to 64.")
        Integer replicas,
    @Default("ClusterIP") @JsonPropertyDescription("The type of the Service in front of the edges.")
        ServiceType serviceType,
    @JsonPropertyDescription(
            "Annotations for that Service, such as those that make a load balancer internal.")
        Map<String, String> serviceAnnotations,
    @Size(max = 253)
        @Pattern(Rules.DNS_NAME)
        @JsonPropertyDescription(
            "A Secret in the operator's namespace whose key passwords is a file from mosquitto_passwd. Without one, anyone who reaches the Service may connect.")
        @Nullable String passwordsSecret,
    @Size(max = 253)
        @Pattern(Rules.DNS_NAME)
        @JsonPropertyDescription(
            "A Secret in the operator's namespace whose key acl is a file in the format of Mosquitto's acl_file. Without one, every client may use every topic.")
        @Nullable String aclSecret,
    @Size(max = 253)
        @Pattern(Rules.DNS_NAME)
        @JsonPropertyDescription(
            "A kubernetes.io/tls Secret in the operator's namespace. It opens port 8883.")
        @Nullable String tlsSecret,
    @Default("false")
        @JsonPropertyDescription("Whether to close ports 1883 and 8083, which have no TLS.")
        Boolean requireTls,
    @Default("false")
        @JsonPropertyDescription(
            "Whether to serve MQTT over WebSockets: on port 8083, and with a tlsSecret on port 8084.")
        Boolean webSockets,
    @JsonPropertyDescription(
            "A volume claim for each edge, which Kerncast never deletes. Without it, sessions and retained messages last only as long as the pod.")
        @Nullable Storage storage,
    @JsonPropertyDescription(
            "Each edge's compute resources, as in a container. Default: requests of 50m CPU and 128Mi, and a limit of 512Mi.")
        @Nullable Resources resources) {

  /** A StatefulSet's name has room for 52 characters, and the edges' has a prefix of 14. */
  static final int BROKER_NAME_LENGTH = 38;

  /** Spelled as Kubernetes spells them. */
  public enum ServiceType {
    ClusterIP,
    NodePort,
    LoadBalancer
  }

  /** What a new claim asks for. */
  @ResourcePart
  public record Storage(
      @Required @JsonPropertyDescription("The size of a new claim, such as 1Gi.") Quantity size,
      @Size(max = 253)
          @JsonPropertyDescription("The StorageClass of a new claim. Default: the cluster's.")
          @Nullable String storageClassName) {}

  public Edge {
    replicas = requireNonNullElse(replicas, 1);
    serviceType = requireNonNullElse(serviceType, ServiceType.ClusterIP);
    serviceAnnotations = requireNonNullElse(serviceAnnotations, Map.of());
    requireTls = requireNonNullElse(requireTls, false);
    webSockets = requireNonNullElse(webSockets, false);
  }
}
