package io.kerncast.agent.source.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.IntOrString;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.client.net.Cidr;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicSpec;
import java.net.Inet6Address;

/**
 * Applies the CRDs' CEL validation rules, restated in Java. A test fails when a CRD gains a rule.
 */
final class CelRules {
  private static final int LAST_PORT = 65535;
  private static final int LAST_DSCP = 63;
  private static final int BROKER_NAME_LENGTH = 63;

  private CelRules() {}

  static void checkString(YamlValue value) throws ManifestException {
    String text = value.string();
    try {
      switch (value.path().replaceFirst("\\[\\d+]$", "")) {
        case "spec.access.sources",
            "spec.access.destinations",
            "spec.upstreams",
            "spec.senders",
            "spec.allowPublish",
            "spec.allowSubscribe" ->
            Cidr.parse(text);
        case "spec.multicast.groups" -> {
          Cidr groups = Cidr.parse(text);
          if (!groups.network().isMulticastAddress()
              || groups.prefixLength() < (groups.network() instanceof Inet6Address ? 8 : 4)) {
            refuse("multicast groups lie within 224.0.0.0/4 or ff00::/8");
          }
        }
        case "spec.group" -> {
          if (!Endpoints.parseAddress(text).isMulticastAddress()) {
            refuse("a group is a multicast address such as 239.1.1.1");
          }
        }
        case "spec.address" -> DeclaredResource.parseAddress(text);
        case "spec.topic" -> TopicFilter.problem(text).ifPresent(CelRules::refuse);
        case "spec.name" -> {
          TopicName.problem(text).ifPresent(CelRules::refuse);
          if (text.startsWith(TopicName.INTERNAL)) {
            refuse(
                "names under "
                    + TopicName.INTERNAL
                    + " are reserved for the clients' control traffic");
          }
        }
        default -> {}
      }
    } catch (IllegalArgumentException e) {
      throw value.error(YamlValue.quote(text) + ": " + e.getMessage());
    }
  }

  private static void refuse(String problem) {
    throw new IllegalArgumentException(problem);
  }

  static void checkObject(HasMetadata object, YamlValue document) throws ManifestException {
    YamlValue name = document.required("metadata").required("name");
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
      if (broker.getSpec().access().mirrorPorts().stream()
          .anyMatch(port -> port < 1 || port > LAST_PORT)) {
        throw document
            .required("spec")
            .required("access")
            .required("mirrorPorts")
            .error("a port is a number from 1 to " + LAST_PORT);
      }
    } else if (object instanceof Subscriber subscriber) {
      // ClusterOnlyFields refuses pods, and ServiceDocuments a port that the Service lacks.
      if ((subscriber.getSpec().address() == null) == (subscriber.getSpec().service() == null)) {
        throw document.required("spec").error("give exactly one of address and service");
      }
    } else if (object instanceof Topic topic) {
      if (TopicName.problem(topic.topicName()).isPresent()) {
        throw name.error(
            "is over " + TopicName.MAX_BYTES + " bytes, too long for a topic name; set spec.name");
      }
      checkTopic(topic.getSpec(), document);
    }
  }

  private static void checkTopic(TopicSpec spec, YamlValue document) throws ManifestException {
    if (spec.port() == null && (spec.group() != null || spec.mirror())) {
      throw document.required("spec").error("group and mirror need a port");
    }
    if (spec.group() != null && spec.mirror()) {
      throw document.required("spec").error("give at most one of group and mirror");
    }
    IntOrString dscp = spec.dscp();
    if (dscp != null
        && (dscp.getIntVal() == null
            ? !dscp.getStrVal().equals(TopicSpec.KEEP_DSCP)
            : dscp.getIntVal() < 0 || dscp.getIntVal() > LAST_DSCP)) {
      throw document
          .required("spec")
          .required("dscp")
          .error("dscp is Keep or a number from 0 to " + LAST_DSCP);
    }
  }
}
