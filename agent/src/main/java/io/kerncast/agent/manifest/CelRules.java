package io.kerncast.agent.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.kerncast.client.net.Cidr;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.TopicName;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;

/** The CRDs' CEL rules, in Java. A test fails when a CRD gains one. */
final class CelRules {
  private static final int LAST_PORT = 65535;
  private static final int BROKER_NAME_LENGTH = 63;

  private CelRules() {}

  static void checkString(Value value) throws ManifestException {
    String text = value.string();
    try {
      if (value.path().startsWith("spec.access.sources[")) {
        Cidr.parse(text);
      } else if (value.path().equals("spec.address")) {
        Endpoints.parse(text);
      } else if (value.path().equals("spec.topic") || value.path().equals("spec.name")) {
        TopicName.problem(text)
            .ifPresent(
                problem -> {
                  throw new IllegalArgumentException(problem);
                });
      }
    } catch (IllegalArgumentException e) {
      throw value.error(Value.quote(text) + ": " + e.getMessage());
    }
  }

  static void checkObject(HasMetadata object, Value document) throws ManifestException {
    Value name = document.required("metadata").required("name");
    if (object instanceof PubSubBroker broker) {
      if (name.string().length() > BROKER_NAME_LENGTH || name.string().contains(".")) {
        throw name.error(
            "a broker's name has at most " + BROKER_NAME_LENGTH + " characters and no dot");
      }
      if (broker.getSpec().port() + broker.getSpec().portCount() - 1 > LAST_PORT) {
        throw document
            .required("spec")
            .required("portCount")
            .error("the last port, port + portCount - 1, must be at most " + LAST_PORT);
      }
    } else if (object instanceof Subscriber) {
      // The other targets, and so the rules inside them, are refused by ClusterFields.
      document.required("spec").required("address");
    } else if (object instanceof Topic topic && TopicName.problem(topic.topicName()).isPresent()) {
      throw name.error(
          "is over " + TopicName.MAX_BYTES + " bytes, too long for a topic name; set spec.name");
    }
  }
}
