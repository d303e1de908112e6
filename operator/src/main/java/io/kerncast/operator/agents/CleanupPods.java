package io.kerncast.operator.agents;

import static java.net.HttpURLConnection.HTTP_CONFLICT;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.BrokerNodeSpec;
import io.kerncast.crds.Kerncast;
import java.util.List;
import org.jboss.logging.Logger;

/**
 * Runs the pods that remove a broker's programs from a node's kernel. The agent cannot do that
 * itself: it may have crashed, and it cannot tell its removal from an upgrade. The BrokerNode is
 * deleted last, so an interrupted cleanup is resumed.
 */
public final class CleanupPods {
  private static final Logger LOG = Logger.getLogger(CleanupPods.class);
  private static final String COMPONENT = "app.kubernetes.io/component";
  private static final String CLEANUP = "cleanup";

  private final KubernetesClient client;
  private final AgentSettings settings;

  public CleanupPods(KubernetesClient client, AgentSettings settings) {
    this.client = client;
    this.settings = settings;
  }

  /** Takes the next step without waiting, and returns whether the BrokerNode is gone. */
  public boolean advance(BrokerNode report) {
    // Not read from a cache, since a cleanup must never run beside an agent.
    List<Pod> pods = podsOnNode(report);
    if (!pods.stream().allMatch(CleanupPods::isCleanup)) {
      return false;
    }
    Pod desired = pod(report);
    Pod actual =
        pods.stream()
            .filter(pod -> pod.getMetadata().getName().equals(desired.getMetadata().getName()))
            .findAny()
            .orElse(null);
    if (actual == null) {
      client.resource(desired).create();
    } else if (actual.getStatus().getPhase().equals("Failed")) {
      client.resource(actual).delete();
    } else if (actual.getStatus().getPhase().equals("Succeeded")) {
      LOG.infof(
          "Broker %s has left the kernel of node %s",
          report.getSpec().broker(), report.getSpec().node());
      return deleteReport(report);
    }
    return false;
  }

  /** Stops the cleanup of a node that is selected again. */
  public void cancel(BrokerNode report) {
    podsOnNode(report).stream()
        .filter(CleanupPods::isCleanup)
        .forEach(pod -> client.resource(pod).delete());
  }

  /** Deletes the BrokerNode and with it its pods, unless a new agent has just written it. */
  public boolean deleteReport(BrokerNode report) {
    try {
      client
          .resource(report)
          .lockResourceVersion(report.getMetadata().getResourceVersion())
          .delete();
      return true;
    } catch (KubernetesClientException e) {
      if (e.getCode() != HTTP_CONFLICT) {
        throw e;
      }
      return false;
    }
  }

  private List<Pod> podsOnNode(BrokerNode report) {
    return client
        .pods()
        .inNamespace(settings.namespace())
        .withLabel(Kerncast.BROKER_LABEL, report.getSpec().broker())
        .withField("spec.nodeName", report.getSpec().node())
        .list()
        .getItems();
  }

  private static boolean isCleanup(Pod pod) {
    return CLEANUP.equals(pod.getMetadata().getLabels().get(COMPONENT));
  }

  private Pod pod(BrokerNode report) {
    ObjectMeta owner = report.getMetadata();
    BrokerNodeSpec spec = report.getSpec();
    return new PodBuilder()
        .withMetadata(
            new ObjectMetaBuilder()
                .withNamespace(settings.namespace())
                // With the generation, a pod that ran before the latest agent does not count.
                .withName("kerncast-cleanup-" + owner.getUid() + "-" + owner.getGeneration())
                .addToLabels("app.kubernetes.io/name", "kerncast")
                .addToLabels(COMPONENT, CLEANUP)
                .addToLabels(Kerncast.BROKER_LABEL, spec.broker())
                .addNewOwnerReference()
                .withApiVersion(report.getApiVersion())
                .withKind(report.getKind())
                .withName(owner.getName())
                .withUid(owner.getUid())
                .endOwnerReference()
                .build())
        .withSpec(
            KernelAccess.pod(settings)
                .withNodeName(spec.node())
                .withRestartPolicy("OnFailure")
                .withAutomountServiceAccountToken(false)
                .addNewToleration()
                .withOperator("Exists")
                .endToleration()
                .withContainers(
                    KernelAccess.container(CLEANUP, spec.broker(), spec.privileged(), settings)
                        .build())
                .build())
        .build();
  }
}
