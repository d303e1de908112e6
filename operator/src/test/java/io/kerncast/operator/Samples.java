package io.kerncast.operator;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Taint;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.api.model.apps.DaemonSetStatusBuilder;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import io.kerncast.crds.TopicSpec;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.agents.AgentSettings;
import java.util.Collection;
import java.util.List;
import java.util.Map;

/** Objects as an API server would hand them to the operator. */
public final class Samples {
  public static final AgentSettings SETTINGS =
      new AgentSettings("system", "kerncast:1", "Never", List.of("pull"), "agent");

  public static final List<Peer> PEERS = List.of(peer("a"), peer("b"));

  private static final KubernetesSerialization YAML = new KubernetesSerialization();

  private Samples() {}

  public static PubSubBroker broker(String spec) {
    return stored(YAML.unmarshal("spec: " + spec, PubSubBroker.class), null, "default");
  }

  public static Topic topic(String name, String topicName) {
    var topic = new Topic();
    topic.setSpec(TopicSpec.plain("default", topicName));
    return stored(topic, "team", name);
  }

  public static Subscriber subscriber(String name, String topic, String address) {
    var subscriber = new Subscriber();
    subscriber.setSpec(
        new SubscriberSpec("default", topic, address, null, null, null, null, null, null, null));
    return stored(subscriber, "team", name);
  }

  public static <T extends HasMetadata> T nextGeneration(T object) {
    T next = YAML.clone(object);
    next.getMetadata().setGeneration(object.getMetadata().getGeneration() + 1);
    return next;
  }

  /** The broker's DaemonSet, with every pod up to date. */
  public static DaemonSet daemonSet(PubSubBroker broker, int nodes, int ready) {
    DaemonSet daemonSet = AgentDaemonSet.of(broker, SETTINGS);
    daemonSet.getMetadata().setGeneration(1L);
    daemonSet.setStatus(
        new DaemonSetStatusBuilder()
            .withObservedGeneration(1L)
            .withDesiredNumberScheduled(nodes)
            .withUpdatedNumberScheduled(nodes)
            .withNumberReady(ready)
            .build());
    return daemonSet;
  }

  public static Peer peer(String node) {
    return new Peer(node, "10.0.0." + (int) node.charAt(0));
  }

  public static Node node(String name, Taint... taints) {
    Node node =
        stored(new NodeBuilder().withNewSpec().withTaints(taints).endSpec().build(), null, name);
    node.getMetadata().setLabels(Map.of("kubernetes.io/os", "linux", "name", name));
    return node;
  }

  public static Pod readyPod(String node) {
    return pod(node, "{conditions: [{type: Ready, status: 'True'}]}");
  }

  public static Pod pod(String node, String status) {
    Pod pod =
        YAML.unmarshal(
            "apiVersion: v1\nkind: Pod\nspec: {nodeName: " + node + "}\nstatus: " + status,
            Pod.class);
    stored(pod, "system", "on-" + node)
        .getMetadata()
        .setLabels(Map.of(Kerncast.BROKER_LABEL, "default"));
    return pod;
  }

  /** The report of a ready agent that has processed these objects. */
  public static BrokerNode report(
      PubSubBroker broker,
      String node,
      Hook path,
      List<? extends HasMetadata> processed,
      List<Refusal> refused,
      List<TopicReport> topics) {
    return BrokerNode.of(
        broker,
        peer(node),
        reportOf(broker, node, processed)
            .path(path)
            .interfaces(List.of(new InterfaceReport("eth0", path, "the driver said so")))
            .refused(Map.of("team", refused))
            .addressPath(path)
            .topics(topics)
            .build());
  }

  /** Starts the report of a ready agent that has met the two usual peers. */
  public static NodeReport.Builder reportOf(
      PubSubBroker broker, String node, Collection<? extends HasMetadata> processed) {
    var byNamespace = new ProgrammedDigest();
    for (HasMetadata object : processed) {
      ObjectMeta metadata = object.getMetadata();
      byNamespace.addIn(metadata.getNamespace(), metadata.getUid(), metadata.getGeneration());
    }
    return olderReportOf(broker, node, processed).programmedByNamespace(byNamespace.encode());
  }

  /** As {@link #reportOf}, for an agent from before the digest by namespace. */
  public static NodeReport.Builder olderReportOf(
      PubSubBroker broker, String node, Collection<? extends HasMetadata> processed) {
    var digest = new ProgrammedDigest();
    for (HasMetadata object : processed) {
      digest.add(object.getMetadata().getUid(), object.getMetadata().getGeneration());
    }
    return NodeReport.builder(broker, "uid-on-" + node)
        .path(Hook.XDP)
        .addressPath(Hook.XDP)
        .peers(Peer.digest(PEERS))
        .programmed(digest.encode());
  }

  public static Subscriber serviceSubscriber(String name, String topic) {
    return stored(
        YAML.unmarshal(
            "spec: {topic: '%s', service: {name: web, port: 9000}}".formatted(topic),
            Subscriber.class),
        "team",
        name);
  }

  public static <T extends HasMetadata> T in(String namespace, T object) {
    object.getMetadata().setNamespace(namespace);
    return object;
  }

  public static Taint unreachable(String effect) {
    return new Taint(effect, "node.kubernetes.io/unreachable", null, null);
  }

  private static <T extends HasMetadata> T stored(T object, String namespace, String name) {
    object.setMetadata(
        new ObjectMetaBuilder()
            .withNamespace(namespace)
            .withName(name)
            .withUid("uid-" + name)
            .withGeneration(1L)
            .withCreationTimestamp("2026-01-01T00:00:00Z")
            .build());
    return object;
  }
}
