package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.OwnerReference;
import io.fabric8.kubernetes.api.model.OwnerReferenceBuilder;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Categories;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.ShortNames;
import io.fabric8.kubernetes.model.annotation.Version;
import org.jspecify.annotations.Nullable;

/** A broker: one agent on each selected node. */
@Group(Kerncast.GROUP)
@Version(Kerncast.VERSION)
@ShortNames("psb")
@Categories(Kerncast.CATEGORY)
@JsonClassDescription(
    "A UDP publish/subscribe broker. The operator runs an agent for it on each selected node, which copies messages to subscribers in the kernel.")
@ValidationRule(
    value =
        "size(self.metadata.name) <= "
            + Rules.BROKER_NAME_LENGTH
            + " && !self.metadata.name.contains('.')",
    message = "a broker's name has at most " + Rules.BROKER_NAME_LENGTH + " characters and no dot")
@ValidationRule(
    value = "!has(self.spec.edge) || size(self.metadata.name) <= " + Edge.BROKER_NAME_LENGTH,
    message =
        "the name of a broker with spec.edge has at most "
            + Edge.BROKER_NAME_LENGTH
            + " characters")
@AdditionalPrinterColumn(
    name = "Port",
    jsonPath = ".spec.port",
    type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(
    name = "Nodes",
    jsonPath = ".status.nodes",
    type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(
    name = "Ready-Nodes",
    jsonPath = ".status.readyNodes",
    type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(name = "Path", jsonPath = ".status.path")
@AdditionalPrinterColumn(name = "Ready", jsonPath = Condition.READY_STATUS)
@AdditionalPrinterColumn(name = "Reason", jsonPath = Condition.READY_REASON, priority = 1)
@AdditionalPrinterColumn(name = "Edge", jsonPath = Condition.EDGE_REASON, priority = 1)
@AdditionalPrinterColumn(name = "Service", jsonPath = ".status.service.name", priority = 1)
public final class PubSubBroker extends CustomResource<PubSubBrokerSpec, PubSubBrokerStatus> {
  /** The broker of a Topic or Subscriber that names none. */
  public static final String DEFAULT_NAME = "default";

  /** A broker with every setting at its default. */
  public static PubSubBroker named(String name) {
    var broker = new PubSubBroker();
    broker.getMetadata().setName(name);
    return broker;
  }

  /** A reference that has an object deleted with this broker, without holding the deletion up. */
  public OwnerReference asOwner() {
    return new OwnerReferenceBuilder()
        .withApiVersion(getApiVersion())
        .withKind(getKind())
        .withName(getMetadata().getName())
        .withUid(getMetadata().getUid())
        .build();
  }

  @Override
  @Default("{}")
  @JsonPropertyDescription("How the broker listens, where it runs and what it allows.")
  public PubSubBrokerSpec getSpec() {
    return requireNonNullElse(super.getSpec(), PubSubBrokerSpec.DEFAULTS);
  }

  @Override
  @JsonPropertyDescription("The sum of the agents' reports.")
  public @Nullable PubSubBrokerStatus getStatus() {
    return super.getStatus();
  }
}
