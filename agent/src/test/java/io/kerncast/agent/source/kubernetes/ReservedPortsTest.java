package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ReservedPortsTest {
  private static final KubernetesSerialization YAML = new KubernetesSerialization();

  private static final String POD =
      """
      apiVersion: v1
      kind: Pod
      metadata: {namespace: team, name: p}
      spec:
        initContainers: [{ports: [{containerPort: 1, hostPort: 514, protocol: UDP}]}]
        containers:
        - ports:
          - {containerPort: 2, hostPort: 8125, protocol: UDP}
          - {containerPort: 3, hostPort: 80, protocol: TCP}
          - {containerPort: 4, protocol: UDP}
      status: {phase: Pending}
      """;

  @Test
  void aPodHoldsItsUdpHostPortsUntilItHasEnded() {
    assertThat(ReservedPorts.of(YAML.unmarshal(POD, Pod.class)))
        .contains(Map.of(514, "the hostPort of Pod team/p", 8125, "the hostPort of Pod team/p"));
    assertThat(ReservedPorts.of(YAML.unmarshal(POD.replace("Pending", "Succeeded"), Pod.class)))
        .isEmpty();
  }

  @Test
  void aServiceHoldsItsNodePortsAndItsPortsOnThisNodesAddresses() {
    Service service =
        YAML.unmarshal(
            """
        apiVersion: v1
        kind: Service
        metadata: {namespace: team, name: s}
        spec:
          externalIPs: [192.0.2.1]
          ports: [{port: 53, nodePort: 30053, protocol: UDP}, {port: 80, nodePort: 30080, protocol: TCP}]
        status: {loadBalancer: {ingress: [{hostname: a}, {ip: 192.0.2.2}]}}
        """,
            Service.class);
    assertThat(ReservedPorts.of(service, _ -> false))
        .contains(Map.of(30053, "the NodePort of Service team/s"));
    assertThat(ReservedPorts.of(service, "192.0.2.1"::equals).orElseThrow())
        .containsOnlyKeys(53, 30053);
    assertThat(ReservedPorts.of(service, "192.0.2.2"::equals).orElseThrow())
        .containsOnlyKeys(53, 30053);
  }
}
