package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.crd.generator.annotation.AdditionalSelectableField;
import io.fabric8.generator.annotation.Required;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.model.annotation.Categories;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.ShortNames;
import io.fabric8.kubernetes.model.annotation.Version;
import org.jspecify.annotations.Nullable;

/** A declared receiver. */
@Group(Kerncast.GROUP)
@Version(Kerncast.VERSION)
@ShortNames("ksub")
@Categories(Kerncast.CATEGORY)
@JsonClassDescription("A receiver that gets a topic's messages without sending SUBSCRIBE itself.")
@AdditionalSelectableField(jsonPath = "." + Kerncast.BROKER_FIELD)
@AdditionalPrinterColumn(name = "Topic", jsonPath = ".spec.topic")
@AdditionalPrinterColumn(name = "Broker", jsonPath = ".spec.broker")
@AdditionalPrinterColumn(name = "Address", jsonPath = ".spec.address")
@AdditionalPrinterColumn(name = "Service", jsonPath = ".spec.service.name")
@AdditionalPrinterColumn(name = "Pods", jsonPath = ".spec.pods.selector", priority = 1)
@AdditionalPrinterColumn(name = "Format", jsonPath = ".spec.format", priority = 1)
@AdditionalPrinterColumn(name = "Delivery", jsonPath = ".spec.delivery", priority = 1)
@AdditionalPrinterColumn(name = "Ready", jsonPath = Condition.READY_STATUS)
@AdditionalPrinterColumn(
    name = "Endpoints",
    jsonPath = ".status.endpoints",
    type = AdditionalPrinterColumn.Type.INTEGER)
@AdditionalPrinterColumn(name = "Warning", jsonPath = ".status.warning")
@AdditionalPrinterColumn(name = "Reason", jsonPath = Condition.READY_REASON, priority = 1)
public final class Subscriber extends CustomResource<SubscriberSpec, SubscriberStatus>
    implements Declaration {
  @Override
  public String brokerName() {
    return getSpec().broker();
  }

  @Override
  public String topicName() {
    return getSpec().topic();
  }

  @Override
  @Required
  @JsonPropertyDescription("What to receive, and where.")
  public SubscriberSpec getSpec() {
    return super.getSpec();
  }

  @Override
  @JsonPropertyDescription("The subscription's state over all nodes.")
  public @Nullable SubscriberStatus getStatus() {
    return super.getStatus();
  }
}
