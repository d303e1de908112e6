package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodBuilder;
import io.kerncast.crds.Multicast;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class PodNamespacesTest {
  private static final PubSubBrokerSpec SPEC =
      new PubSubBrokerSpec(
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          new Multicast(List.of("239.0.0.0/8"), null),
          null);

  private final FakeWatches watches = new FakeWatches();
  private final PodNamespaces namespaces = new PodNamespaces(watches, "here");

  private static Pod pod(String namespace, String phase, String address) {
    return new PodBuilder()
        .withNewMetadata()
        .withNamespace(namespace)
        .withName("pod")
        .endMetadata()
        .withNewSpec()
        .withNodeName("here")
        .endSpec()
        .withNewStatus()
        .withPhase(phase)
        .addNewPodIP(address)
        .endStatus()
        .build();
  }

  @Test
  void anAddressHasTheNamespaceOfTheOneLivePodThatClaimsIt() {
    watches.apply(
        pod("starting", "Pending", "10.0.0.1"),
        pod("done", "Succeeded", "10.0.0.1"),
        pod("old", "Running", "10.0.0.2"),
        pod("new", "Running", "10.0.0.2"));
    assertThat(namespaces.get(SPEC)).isEmpty();
    watches.sync();
    assertThat(namespaces.get(SPEC))
        .contains(Map.of(InetAddress.ofLiteral("10.0.0.1"), "starting"));

    watches.delete(pod("old", "Running", "10.0.0.2"));
    assertThat(namespaces.get(SPEC).orElseThrow())
        .containsEntry(InetAddress.ofLiteral("10.0.0.2"), "new");
    assertThat(namespaces.get(PubSubBrokerSpec.DEFAULTS)).contains(Map.of());
    assertThat(watches.openCount(Pod.class)).isZero();
  }
}
