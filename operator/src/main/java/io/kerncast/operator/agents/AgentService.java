package io.kerncast.operator.agents;

import io.fabric8.kubernetes.api.model.IntOrString;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServiceBuilder;
import io.fabric8.kubernetes.api.model.ServicePort;
import io.fabric8.kubernetes.api.model.ServicePortBuilder;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import java.util.HexFormat;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/** Builds the Service that leads each pod to the broker's agent on the pod's own node. */
public final class AgentService {
  private static final int MAX_NAME_LENGTH = 63;

  private AgentService() {}

  /** {@code kerncast-BROKER}, or a name that ends in a hash if that is too long or is taken. */
  public static String name(String broker, Set<String> taken) {
    String plain = "kerncast-" + broker;
    if (plain.length() <= MAX_NAME_LENGTH && !taken.contains(plain)) {
      return plain;
    }
    String hash = "-" + HexFormat.of().toHexDigits(broker.hashCode());
    return plain.substring(0, Math.min(plain.length(), MAX_NAME_LENGTH - hash.length())) + hash;
  }

  public static Service of(PubSubBroker broker, String name, String namespace) {
    Map<String, String> labels = AgentDaemonSet.selectorLabels(broker.getMetadata().getName());
    PubSubBrokerSpec spec = broker.getSpec();
    return new ServiceBuilder()
        .withNewMetadata()
        .withNamespace(namespace)
        .withName(name)
        .withLabels(labels)
        .withOwnerReferences(broker.asOwner().edit().withController(true).build())
        .endMetadata()
        .withNewSpec()
        .withSelector(labels)
        .withPorts(IntStream.range(0, spec.portCount()).mapToObj(i -> port(spec, i)).toList())
        .withInternalTrafficPolicy("Local")
        // The kernel forwards while the agent is not ready.
        .withPublishNotReadyAddresses(true)
        // A topic whose clients mix IP versions takes the socket path.
        .withIpFamilyPolicy("SingleStack")
        .endSpec()
        .build();
  }

  private static ServicePort port(PubSubBrokerSpec spec, int offset) {
    return new ServicePortBuilder()
        .withName("pubsub-" + offset)
        .withProtocol("UDP")
        .withPort(spec.port() + offset)
        .withTargetPort(new IntOrString(spec.port() + offset))
        .build();
  }
}
