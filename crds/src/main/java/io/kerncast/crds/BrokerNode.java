package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.Required;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Categories;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.ShortNames;
import io.fabric8.kubernetes.model.annotation.Version;
import java.util.HexFormat;

/**
 * One agent's report. The CRD has no status subresource, so one server-side apply of {@link #of}
 * writes all of it.
 */
@Group(Kerncast.GROUP)
@Version(Kerncast.VERSION)
@ShortNames("kbn")
@Categories(Kerncast.CATEGORY)
@JsonClassDescription(
    "What one broker's agent has done on one node. Agents write it and the operator sums it into the other resources' status; do not edit it. It is deleted once the node's kernel is clean.")
@AdditionalPrinterColumn(name = "Broker", jsonPath = ".spec.broker")
@AdditionalPrinterColumn(name = "Node", jsonPath = ".spec.node")
@AdditionalPrinterColumn(name = "Path", jsonPath = ".status.path")
@AdditionalPrinterColumn(name = "Ready", jsonPath = ".status.ready")
@AdditionalPrinterColumn(name = "Message", jsonPath = ".status.message", priority = 1)
public final class BrokerNode extends CustomResource<BrokerNodeSpec, NodeReport> {
  private static final int MAX_NAME_LENGTH = 253;
  private static final int HASH_BYTES = 16;

  /**
   * The whole object that an agent applies. It has no owner: it must outlive its broker, as the
   * only record that the node's kernel needs cleaning.
   */
  public static BrokerNode of(PubSubBroker broker, Peer self, NodeReport report) {
    String brokerName = broker.getMetadata().getName();
    var brokerNode = new BrokerNode();
    brokerNode.setMetadata(
        new ObjectMetaBuilder()
            .withName(nameFor(brokerName, self.node()))
            .addToLabels(Kerncast.BROKER_LABEL, brokerName)
            .build());
    brokerNode.setSpec(
        new BrokerNodeSpec(brokerName, self.node(), self.address(), broker.getSpec().privileged()));
    brokerNode.setStatus(report);
    return brokerNode;
  }

  /**
   * {@code broker.node}, which is unambiguous because a broker's name has no dot. A name that would
   * reach the length limit ends in a hash of the whole instead.
   */
  public static String nameFor(String broker, String node) {
    String name = broker + "." + node;
    if (name.length() < MAX_NAME_LENGTH) {
      return name;
    }
    return name.substring(0, MAX_NAME_LENGTH - 2 * HASH_BYTES)
        + HexFormat.of().formatHex(Sha256.of(name), 0, HASH_BYTES);
  }

  @Override
  @Required
  @JsonPropertyDescription("Whose report this is.")
  public BrokerNodeSpec getSpec() {
    return super.getSpec();
  }

  @Override
  @Required
  @JsonPropertyDescription("The agent's report, written only when it changes.")
  public NodeReport getStatus() {
    return super.getStatus();
  }
}
