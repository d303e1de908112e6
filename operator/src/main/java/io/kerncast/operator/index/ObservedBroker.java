package io.kerncast.operator.index;

import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.Peer;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.status.ConditionValue;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What the index knows about a broker, as input to its reconcile. */
public record ObservedBroker(
    AgentsStatus agents,
    List<Peer> peers,
    @Nullable DaemonSet daemonSet,
    Optional<ConditionValue> portConflict,
    UdpTopicUsage udp) {}
