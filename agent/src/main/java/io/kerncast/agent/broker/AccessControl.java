package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.access.KnownPeers;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetAddress;
import java.util.Optional;
import java.util.Set;

/**
 * Keeps the access policy in step with the broker's settings, the node's addresses and its peers.
 */
final class AccessControl {
  private final NodeNetwork network;
  private final KnownPeers peers;
  private final Optional<InetAddress> nodeAddress;
  private Set<InetAddress> serviceAddresses;
  private AccessPolicy policy;

  AccessControl(
      PubSubBrokerSpec spec,
      NodeNetwork network,
      Set<InetAddress> peers,
      Set<InetAddress> serviceAddresses,
      Optional<InetAddress> nodeAddress) {
    this.nodeAddress = nodeAddress;
    this.serviceAddresses = serviceAddresses;
    this.network = network;
    this.peers = new KnownPeers(peers);
    policy = policyFor(spec);
  }

  private AccessPolicy policyFor(PubSubBrokerSpec spec) {
    return AccessPolicy.of(
        spec, network.topology(), network.pods(), peers, serviceAddresses, nodeAddress);
  }

  AccessPolicy policy() {
    return policy;
  }

  /** Takes effect at the next {@link #refresh}. */
  void setPeers(Set<InetAddress> next, long nowNanos) {
    peers.replace(next, nowNanos);
  }

  /** Takes effect at the next {@link #refresh}. */
  void setServiceAddresses(Set<InetAddress> next) {
    serviceAddresses = next;
  }

  void forgetFormerPeers(long nowNanos) {
    peers.expire(nowNanos);
  }

  /** Returns whether the policy has changed. */
  boolean refresh(PubSubBrokerSpec spec) {
    AccessPolicy next = policyFor(spec);
    if (next.equals(policy)) {
      return false;
    }
    policy = next;
    return true;
  }

  /** For a change of settings only: an address that flaps must not cost anyone a subscription. */
  void evictRefused(ClientSubscriptions clients, AgentCounters counters) {
    counters.add(
        AgentCounter.EVICTED_REFUSED,
        clients.evictIf(
            client ->
                !policy.allowsSource(client.getAddress())
                    || !policy.allowsDestination(client.getAddress())));
    if (policy.requireCookie()) {
      counters.add(AgentCounter.EVICTED_COOKIE_REQUIRED, clients.evictUnproven());
    }
  }
}
