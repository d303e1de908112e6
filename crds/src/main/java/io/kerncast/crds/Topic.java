package io.kerncast.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.crd.generator.annotation.AdditionalSelectableField;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Categories;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.ShortNames;
import io.fabric8.kubernetes.model.annotation.Version;
import org.jspecify.annotations.Nullable;

/** A declared topic. */
@Group(Kerncast.GROUP)
@Version(Kerncast.VERSION)
@ShortNames("ktopic")
@Categories(Kerncast.CATEGORY)
@JsonClassDescription(
    "A topic on a broker. Its status shows how many receivers it has and which path serves them.")
@ValidationRule(
    value = "has(self.spec.name) || size(self.metadata.name) <= " + Rules.TOPIC_BYTES,
    message =
        "metadata.name is over "
            + Rules.TOPIC_BYTES
            + " bytes, too long for a topic name: set spec.name")
@AdditionalSelectableField(jsonPath = "." + Kerncast.BROKER_FIELD)
@AdditionalPrinterColumn(name = "Topic", jsonPath = ".status.topic")
@AdditionalPrinterColumn(name = "Broker", jsonPath = ".spec.broker")
@AdditionalPrinterColumn(
    name = "Subscribers",
    jsonPath = ".status.subscribers",
    type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(name = "Path", jsonPath = ".status.path")
@AdditionalPrinterColumn(name = "Ready", jsonPath = Condition.READY_STATUS)
@AdditionalPrinterColumn(
    name = "Port",
    jsonPath = ".spec.port",
    type = AdditionalPrinterColumn.Type.INTEGER,
    priority = 1)
@AdditionalPrinterColumn(
    name = "Channel",
    jsonPath = ".spec.channel",
    type = AdditionalPrinterColumn.Type.INTEGER,
    priority = 1)
@AdditionalPrinterColumn(name = "Reason", jsonPath = Condition.READY_REASON, priority = 1)
public final class Topic extends CustomResource<TopicSpec, TopicStatus> implements Declaration {
  @Override
  public String brokerName() {
    return getSpec().broker();
  }

  @Override
  public String topicName() {
    return requireNonNullElse(getSpec().name(), getMetadata().getName());
  }

  @Override
  @Default("{}")
  @JsonPropertyDescription("The topic's name, broker and rules.")
  public TopicSpec getSpec() {
    return requireNonNullElse(super.getSpec(), TopicSpec.DEFAULTS);
  }

  @Override
  @JsonPropertyDescription("The topic's state over all nodes.")
  public @Nullable TopicStatus getStatus() {
    return super.getStatus();
  }
}
