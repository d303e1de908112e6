package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.attach.KernelPath;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.DataPlane;
import io.kerncast.bpf.pins.SubscriptionStore;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.TopicCreation;
import java.util.Optional;

/** Loads a data plane, fills it and puts it on the hooks, in an order that loses no publish. */
record DataPlaneLoader(
    KernelPath kernel,
    OverflowQueue queue,
    RoutingTable routing,
    SubscriptionTable table,
    LeaseTable leases,
    SubscriptionStore store,
    NodeNetwork network,
    PacketServices packets) {

  void reload(PubSubBrokerSpec spec, AccessPolicy policy) {
    routing.replaceDataPlane(() -> load(spec));
    // Only now: on a hook that had no program, a half-filled plane would drop topics as unknown.
    kernel.setDeclaredOnly(spec.topicCreation() == TopicCreation.DECLARED);
    kernel.listen(policy);
    packets.programAll();
    kernel.overflow().ifPresent(queue::drain);
    kernel.activate();
  }

  private Optional<DataPlane> load(PubSubBrokerSpec spec) {
    // The table may hold more than limits that were lowered.
    int topics =
        Math.max(SubscriptionTable.maxTopics(spec.limits()), table.topics())
            + RoutingTable.RESERVED_FOR_LEARNED;
    int subscriptions =
        Math.max(SubscriptionTable.maxSubscriptions(spec.limits()), table.subscriptions());
    store.resize(subscriptions);
    // A local subscriber is in a direct and a relayed route.
    Optional<DataPlane> plane =
        kernel.load(
            spec.dataPath(),
            new DataPlane.Capacity(
                topics,
                2 * subscriptions,
                Math.max(subscriptions, leases.bound()) + Mesh.MAX_PEERS + 2));
    leases.setListener(
        plane.<LeaseTable.Listener>map(loaded -> loaded::setLease).orElse((_, _) -> {}));
    kernel.attach(spec, network.topology());
    return plane;
  }

  void reattach(PubSubBrokerSpec spec) {
    if (kernel.attach(spec, network.topology())) {
      routing.onXdpDevicesChanged();
    }
  }
}
