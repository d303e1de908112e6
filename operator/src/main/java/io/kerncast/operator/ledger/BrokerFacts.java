package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.BrokerNode;
import io.kerncast.operator.fleet.Fleet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What reconciling a broker needs.
 *
 * @param abandoned reports from nodes that have no agent pod
 */
public record BrokerFacts(Fleet fleet, @Nullable DaemonSet daemonSet, List<BrokerNode> abandoned) {}
