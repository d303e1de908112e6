package io.kerncast.agent.broker;

import io.kerncast.agent.attach.KernelPath;
import io.kerncast.agent.attach.PinLocation;
import io.kerncast.agent.inquiry.NodeState;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.metrics.BrokerCollector;
import io.kerncast.agent.metrics.Gauges;
import io.kerncast.agent.metrics.TopicSample;
import io.kerncast.agent.multicast.PodMulticast;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingInspector;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.routing.WideFilters;
import io.kerncast.agent.sharedmemory.SharedMemoryService;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.client.wire.TopicName;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.PubSubBrokerSpec;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Collects the broker's state for its status, its metrics and inquiries. It changes nothing. */
record StatusCollector(
    String broker,
    Supplier<PubSubBrokerSpec> spec,
    KernelPath kernel,
    PinLocation pins,
    SubscriptionTable table,
    RoutingTable routing,
    DeclaredResources resources,
    Mesh mesh,
    WideFilters wideFilters,
    PodMulticast multicast,
    SharedMemoryService sharedMemory) {

  BrokerStatus status() {
    WideFilters.Split split =
        wideFilters.split(
            routing.configuredTopics().filter(topic -> isUserTopic(topic.name())).toList(),
            kernel.path(),
            kernel.interfaces());
    return new BrokerStatus(
        kernel.path(),
        warnings(),
        kernel.interfaces(),
        resources.refused(),
        split.topics(),
        split.filters(),
        mesh.lastHeardNanos());
  }

  Gauges gauges() {
    return new Gauges(
        table.topics(),
        routing.learnedTopics(),
        table.subscriptions(),
        mesh.peers(),
        mesh.livePeers(),
        sharedMemory.readers(),
        sharedMemory.usedBytes(),
        kernel.interfaces());
  }

  NodeState state() {
    return new NodeState(
        broker,
        spec.get(),
        kernel.path(),
        kernel.interfaces(),
        warnings(),
        resources.refused(),
        resources::subscribersWithoutTargets,
        mesh.peers(),
        mesh.silentPeers());
  }

  BrokerCollector.Snapshot snapshot() {
    RoutingInspector inspector =
        new RoutingInspector(routing, table, kernel.path(), kernel.interfaces());
    return new BrokerCollector.Snapshot(
        inspector
            .from("", true)
            .filter(t -> isUserTopic(t.name()))
            .map(t -> sample(t, inspector))
            .toList(),
        spec.get().limits(),
        warnings().size(),
        resources.refused().size());
  }

  private static TopicSample sample(RoutedTopic topic, RoutingInspector inspector) {
    TopicState state = inspector.stateOf(topic);
    return new TopicSample(
        topic.name(),
        state.declared(),
        RoutingInspector.isWanted(topic),
        state.subscribers(),
        topic.traffic());
  }

  private static boolean isUserTopic(String name) {
    return !name.startsWith(TopicName.INTERNAL);
  }

  private List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    kernel.failure().ifPresent(cause -> warnings.add("only the socket path is in use: " + cause));
    if (kernel.failure().isEmpty() && spec.get().dataPath() != DataPath.SOCKET) {
      pins.failure().ifPresent(cause -> warnings.add("forwarding stops with the agent: " + cause));
    }
    kernel
        .xdpTraceFailure()
        .ifPresent(
            cause -> warnings.add("the copies that a driver drops are not counted: " + cause));
    multicast.warning(kernel.path()).ifPresent(warnings::add);
    if (mesh.refused() > 0) {
      warnings.add(
          "the limits leave no room for " + mesh.refused() + " subscriptions of other nodes");
    }
    if (routing.isOverCapacity()) {
      warnings.add(
          "filters multiply subscriptions beyond limits.subscriptions; some topics take the socket path");
    }
    return warnings;
  }
}
