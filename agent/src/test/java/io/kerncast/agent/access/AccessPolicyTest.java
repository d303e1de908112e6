package io.kerncast.agent.access;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.network.PodNetwork;
import io.kerncast.agent.network.Topology;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.junit.jupiter.api.Test;

class AccessPolicyTest {
  private static final InetSocketAddress PEER = Endpoints.parse("192.0.2.1:49152");

  private final KnownPeers peers = new KnownPeers(Set.of(PEER.getAddress()));

  private List<Boolean> peerRelayAllowed() {
    AccessPolicy policy =
        AccessPolicy.of(
            PubSubBrokerSpec.DEFAULTS,
            Topology.of(List.of(), List.of(), List.of()),
            PodNetwork.NONE,
            peers,
            Set.of(),
            Optional.empty());
    return List.of(
        policy.isPeer(PEER), policy.isRelay(PEER), policy.allowsSource(PEER.getAddress()));
  }

  @Test
  void aDepartedPeerCountsAsARelayUntilItsLeaseEnds() {
    assertThat(peerRelayAllowed()).containsExactly(true, true, true);
    peers.replace(Set.of(), 0);
    peers.expire(KnownPeers.LEASE_NANOS);
    assertThat(peerRelayAllowed()).containsExactly(false, true, true);
    peers.expire(KnownPeers.LEASE_NANOS + 1);
    assertThat(peerRelayAllowed()).containsExactly(false, false, false);
  }
}
