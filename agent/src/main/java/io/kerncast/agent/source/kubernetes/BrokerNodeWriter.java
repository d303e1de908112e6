package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import org.jspecify.annotations.Nullable;

/** Writes this node's BrokerNode whenever the report has changed or the object was deleted. */
final class BrokerNodeWriter {
  private final KubernetesClient client;
  private final ApiWatches watches;
  private final Peer self;
  private final Watch<String> brokerNode;
  private @Nullable NodeReport written;

  BrokerNodeWriter(KubernetesClient client, ApiWatches watches, String broker, AgentPod pod) {
    this.client = client;
    this.watches = watches;
    self = new Peer(pod.node(), Endpoints.format(pod.nodeAddress()));
    brokerNode = watches.brokerNode(BrokerNode.nameFor(broker, pod.node()));
  }

  /** Whether the BrokerNode exists. Without it, the operator would not clean up this node. */
  boolean exists() {
    return brokerNode.only().isPresent();
  }

  /** Returns whether it sent a request. A failed write is retried by the next call. */
  boolean write(PubSubBroker broker, NodeReport report) {
    if (report.equals(written) && exists()) {
      return false;
    }
    // A request that fails may still have been applied.
    written = null;
    try {
      client.resource(BrokerNode.of(broker, self, report)).forceConflicts().serverSideApply();
      written = report;
    } catch (KubernetesClientException e) {
      watches.logFailure("Cannot write the BrokerNode", e);
    }
    return true;
  }
}
