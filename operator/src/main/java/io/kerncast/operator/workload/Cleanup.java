package io.kerncast.operator.workload;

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
 * Takes a broker out of a node's kernel with a pod of its own, since an agent may have crashed and
 * cannot tell its removal from an upgrade anyway. The BrokerNode goes last, so whoever finds one
 * can carry on.
 */
public final class Cleanup {
  private static final Logger LOG = Logger.getLogger(Cleanup.class);
  private static final String COMPONENT = "app.kubernetes.io/component";
  private static final String CLEANUP = "cleanup";

  private final KubernetesClient client;
  private final AgentSettings settings;

  public Cleanup(KubernetesClient client, AgentSettings settings) {
    this.client = client;
    this.settings = settings;
  }

  /** Takes the next step without waiting, and returns whether the BrokerNode is gone. */
  public boolean advance(BrokerNode report) {
    // Not from a cache: this must never run beside an agent.
    List<Pod> pods = podsBeside(report);
    if (!pods.stream().allMatch(Cleanup::isCleanup)) {
      return false;
    }
    Pod wanted = pod(report);
    Pod live =
        pods.stream()
            .filter(pod -> pod.getMetadata().getName().equals(wanted.getMetadata().getName()))
            .findAny()
            .orElse(null);
    if (live == null) {
      client.resource(wanted).create();
    } else if (live.getStatus().getPhase().equals("Failed")) {
      client.resource(live).delete();
    } else if (live.getStatus().getPhase().equals("Succeeded")) {
      LOG.infof(
          "Broker %s has left the kernel of node %s",
          report.getSpec().broker(), report.getSpec().node());
      return forget(report);
    }
    return false;
  }

  /** For a node that is selected again. */
  public void callOff(BrokerNode report) {
    podsBeside(report).stream()
        .filter(Cleanup::isCleanup)
        .forEach(pod -> client.resource(pod).delete());
  }

  /** Deletes the BrokerNode and with it its pods, unless a new agent has just written it. */
  public boolean forget(BrokerNode report) {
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

  private List<Pod> podsBeside(BrokerNode report) {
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
