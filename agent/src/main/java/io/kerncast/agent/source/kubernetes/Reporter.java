package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import org.jspecify.annotations.Nullable;

/** Writes the BrokerNode when it has changed or has been deleted. */
final class Reporter {
  private final KubernetesClient client;
  private final Watches watches;
  private final Peer self;
  private final Watch<String> live;
  private @Nullable NodeReport written;

  Reporter(KubernetesClient client, Watches watches, String broker, AgentPod pod) {
    this.client = client;
    this.watches = watches;
    self = new Peer(pod.node(), Endpoints.format(pod.nodeAddress()));
    live = watches.brokerNode(BrokerNode.nameFor(broker, pod.node()));
  }

  /** Whether the operator can know that there is an agent to clean up after. */
  boolean isOnRecord() {
    return live.only().isPresent();
  }

  /** A write that fails is made up for by the next call. */
  void report(PubSubBroker broker, NodeReport report) {
    if (report.equals(written) && isOnRecord()) {
      return;
    }
    // A request that fails may have been carried out all the same.
    written = null;
    try {
      client.resource(BrokerNode.of(broker, self, report)).forceConflicts().serverSideApply();
      written = report;
    } catch (KubernetesClientException e) {
      watches.complain("Cannot write the BrokerNode", e);
    }
  }
}
