package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.attach.KernelPath;
import io.kerncast.agent.control.TunnelExits;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.multicast.Feeds;
import io.kerncast.agent.multicast.PodMulticast;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.network.PacketSender;
import io.kerncast.agent.socket.BrokerSockets;
import io.kerncast.agent.subscriptions.GroupMembers;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.agent.targets.SubscriberTargets;
import io.kerncast.bpf.pins.Pins;
import java.util.Set;

/**
 * The parts of a broker that deal in whole IP packets: the pods' multicast, the Topics' feeds and
 * the exits of tunnels. It keeps them, and their BPF maps, in step with the rest.
 */
final class PacketServices implements AutoCloseable {
  final PodMulticast multicast;
  final Feeds feeds = new Feeds();
  final TunnelExits exits;

  private final PacketSender sender;
  private final NodeNetwork network;
  private final KernelPath kernel;
  private final DeclaredResources resources;
  private final SubscriberTargets targets;
  private final Mesh mesh;
  private final GroupMembers members;
  private long membersVersion;
  private boolean feedsStale;
  private boolean exitsStale;
  private long targetsVersion;

  PacketServices(
      SubscriptionTable table,
      Pins pins,
      NodeNetwork network,
      KernelPath kernel,
      DeclaredResources resources,
      SubscriberTargets targets,
      Mesh mesh,
      GroupMembers members,
      BrokerSockets sockets,
      AgentCounters counters) {
    this.members = members;
    this.network = network;
    this.kernel = kernel;
    this.resources = resources;
    this.targets = targets;
    this.mesh = mesh;
    sender = new PacketSender(() -> network.pods().copyMark());
    multicast = new PodMulticast(table, pins, network, sender, counters);
    exits = new TunnelExits(network, sender, sockets, counters);
  }

  void onTopologyChanged() {
    multicast.invalidate();
    exitsStale = true;
  }

  void onNextHopsChanged(Set<Integer> users) {
    exitsStale |= users.contains(TunnelExits.USER_ID);
  }

  void onPortsReconciled() {
    feedsStale |= feeds.setTopics(resources.topicsWithPorts(), multicast.carried());
  }

  /** Call before the subscription table's changes are taken, since memberships may move. */
  void refreshPods() {
    if (multicast.refresh()) {
      kernel.multicastMaps().ifPresent(multicast::program);
    }
  }

  void commit(AccessPolicy policy, long nowNanos) {
    feedsStale |= feeds.elect(policy, () -> mesh.presentPeers(nowNanos));
    if (feedsStale) {
      feedsStale = false;
      feeds.refresh(policy, network.topology(), nowNanos);
      kernel.multicastMaps().ifPresent(feeds::program);
    }
    if (exitsStale || targetsVersion != targets.version() || membersVersion != members.version()) {
      membersVersion = members.version();
      exitsStale = false;
      targetsVersion = targets.version();
      exits.setEndpoints(resources.endpointsKeepingSenders(), members.byEndpoint());
      kernel.multicastMaps().ifPresent(exits::program);
    }
  }

  /** Fills the maps of a data plane that has just been loaded. */
  void programAll() {
    kernel
        .multicastMaps()
        .ifPresent(
            maps -> {
              multicast.program(maps);
              feeds.program(maps);
              exits.program(maps);
            });
  }

  void onPolicyChanged() {
    exitsStale = true;
  }

  /** Call every second. */
  void tick() {
    multicast.tick(kernel.interfaces());
    feedsStale = true;
  }

  @Override
  public void close() {
    multicast.close();
    feeds.close();
    sender.close();
  }
}
