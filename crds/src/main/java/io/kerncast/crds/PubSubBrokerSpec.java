package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Toleration;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A broker's settings. The nullable ones have no default of their own: the operator decides. */
@ResourcePart
@ValidationRule(
    value = "self.port + self.portCount - 1 <= 65535",
    message = "the last port, port + portCount - 1, must be at most 65535")
public record PubSubBrokerSpec(
    @Default("" + PubSubBrokerSpec.DEFAULT_PORT)
        @Min(1)
        @Max(65535)
        @JsonPropertyDescription(
            "The UDP port, on each node's own addresses. The agent serves health and metrics on the TCP port of the same number.")
        Integer port,
    @Default("" + PubSubBrokerSpec.DEFAULT_PORT_COUNT)
        @Min(1)
        @Max(16)
        @JsonPropertyDescription(
            "How many consecutive UDP ports to serve, 1 to 16. Several ports spread publishers over receive queues.")
        Integer portCount,
    @JsonPropertyDescription(
            "Globs for the network interfaces to attach to, such as eth*; at most 64. Empty: the device with the node's address, and the pod-facing devices.")
        @Size(max = 64)
        List<@Size(min = 1, max = 64) String> interfaces,
    @Default("Auto")
        @JsonPropertyDescription(
            "The earliest hook to use. Auto takes TC, except on a veth whose peer is prepared for XDP. XDP takes native XDP wherever the driver allows it. Socket loads no BPF program.")
        DataPath dataPath,
    @Default("Auto")
        @JsonPropertyDescription(
            "Auto: any name that is used is a topic. Declared: only the names of Topics are.")
        TopicCreation topicCreation,
    @Default("true")
        @JsonPropertyDescription(
            "Whether the agents are privileged. If false, they get only the capabilities BPF, PERFMON, NET_ADMIN and NET_RAW.")
        Boolean privileged,
    @Size(min = 1, max = 512)
        @JsonPropertyDescription("The agents' image. Default: the operator's own.")
        @Nullable String image,
    @JsonPropertyDescription(
            "Labels that a node must have to run an agent. Empty: every Linux node.")
        Map<String, String> nodeSelector,
    @JsonPropertyDescription("Taints that the agents tolerate, as in a pod.")
        List<Toleration> tolerations,
    @JsonPropertyDescription(
            "Each agent's compute resources, as in a container. BPF maps count as its memory. Default: requests of 50m CPU and 256Mi, and no limits.")
        @Nullable Resources resources,
    @Size(min = 1, max = 253) @JsonPropertyDescription("The agents' PriorityClass, as in a pod.")
        @Nullable String priorityClassName,
    @JsonPropertyDescription("Who may use the broker.") Access access,
    @Default("{}")
        @JsonPropertyDescription("The size of each node's tables. What exceeds a limit is refused.")
        Limits limits,
    @JsonPropertyDescription(
            "If given, even empty, the operator runs MQTT edge brokers with a Service.")
        @Nullable Edge edge,
    @JsonPropertyDescription(
            "If given, the agents carry IP multicast between pods. If absent, multicast is left alone.")
        @Nullable Multicast multicast,
    @Default("{}")
        @JsonPropertyDescription("Delivery through shared memory, to clients on the node.")
        SharedMemory sharedMemory) {

  static final int DEFAULT_PORT = 49152;
  static final int DEFAULT_PORT_COUNT = 1;

  public static final PubSubBrokerSpec DEFAULTS =
      new PubSubBrokerSpec(
          DEFAULT_PORT,
          DEFAULT_PORT_COUNT,
          List.of(),
          DataPath.AUTO,
          TopicCreation.AUTO,
          true,
          null,
          Map.of(),
          List.of(),
          null,
          null,
          Access.DEFAULTS,
          Limits.DEFAULTS,
          null,
          null,
          SharedMemory.DEFAULTS);

  public PubSubBrokerSpec {
    port = requireNonNullElse(port, DEFAULT_PORT);
    portCount = requireNonNullElse(portCount, DEFAULT_PORT_COUNT);
    interfaces = requireNonNullElse(interfaces, List.of());
    dataPath = requireNonNullElse(dataPath, DataPath.AUTO);
    topicCreation = requireNonNullElse(topicCreation, TopicCreation.AUTO);
    privileged = requireNonNullElse(privileged, true);
    nodeSelector = requireNonNullElse(nodeSelector, Map.of());
    tolerations = requireNonNullElse(tolerations, List.of());
    access = requireNonNullElse(access, Access.DEFAULTS);
    limits = requireNonNullElse(limits, Limits.DEFAULTS);
    sharedMemory = requireNonNullElse(sharedMemory, SharedMemory.DEFAULTS);
  }
}
