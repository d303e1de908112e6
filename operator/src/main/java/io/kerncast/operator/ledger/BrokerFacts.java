package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.Peer;
import io.kerncast.operator.fleet.Fleet;
import io.kerncast.operator.fleet.Verdict;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What reconciling a broker needs. */
public record BrokerFacts(
    Fleet fleet,
    List<Peer> peers,
    @Nullable DaemonSet daemonSet,
    Optional<Verdict> portConflict,
    UdpFacts udp) {}
