package io.kerncast.operator.index;

import io.kerncast.crds.FilterStatus;
import io.kerncast.crds.Peer;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.status.ConditionValue;
import java.util.List;
import java.util.Optional;

/** What the index knows about a broker, as input to its reconcile. */
public record ObservedBroker(
    AgentsStatus agents,
    List<Peer> peers,
    Optional<ConditionValue> portConflict,
    String serviceName,
    List<FilterStatus> filters,
    UdpTopicUsage udp) {}
