package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.attach.KernelPath;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.subscriptions.Leases;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.pins.Journal;
import io.kerncast.bpf.plane.DataPlane;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.TopicCreation;
import java.util.Optional;

/** The order in which a data plane is sized, filled and put on the hooks, so that none is lost. */
record Forwarding(
    KernelPath kernel,
    OverflowQueue queue,
    RoutingTable routing,
    SubscriptionTable table,
    Leases leases,
    Journal journal,
    NodeNetwork network) {

  void rebuild(PubSubBrokerSpec spec, AccessPolicy policy) {
    // The table may hold more than limits that were lowered.
    int topics =
        Math.max(spec.limits().topics() + SubscriptionTable.KEPT_FOR_RESOURCES, table.topics())
            + RoutingTable.KEPT_FOR_LEARNED;
    int subscriptions = Math.max(spec.limits().subscriptions(), table.subscriptions());
    journal.resize(subscriptions);
    // A local subscriber is in a direct and a relayed route.
    Optional<DataPlane> plane =
        kernel.load(
            spec.dataPath(),
            new DataPlane.Capacity(
                topics,
                2 * subscriptions,
                Math.max(subscriptions, leases.bound()) + Mesh.MAX_PEERS + 2));
    leases.mirrorTo(plane.<Leases.Mirror>map(loaded -> loaded::setLease).orElse((_, _) -> {}));
    kernel.attach(spec, network.topology());
    routing.fill(plane);
    // Only now: on a hook that had no program, a half-filled plane would drop topics as unknown.
    kernel.setDeclaredOnly(spec.topicCreation() == TopicCreation.DECLARED);
    kernel.listen(policy);
    kernel.overflow().ifPresent(queue::drain);
    kernel.activate();
  }

  void reattach(PubSubBrokerSpec spec) {
    if (kernel.attach(spec, network.topology())) {
      routing.xdpDevicesChanged();
    }
  }
}
