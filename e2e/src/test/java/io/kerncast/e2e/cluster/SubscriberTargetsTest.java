package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Checks Subscribers that follow Services and pods, over both nodes and both styles of pod network.
 */
@Order(3)
class SubscriberTargetsTest {
  @RegisterExtension static final Installation installation = Installation.shared();

  private static final int BATCH = 20;
  private static final int PORT = 49152;
  private static final ReceiverDeployment receivers = new ReceiverDeployment(installation);
  private static List<ReadyNode> nodes;

  @BeforeAll
  static void createReceivers() {
    installation.cluster().local();
    nodes = installation.cluster().nodes();
    receivers.create();
  }

  @AfterEach
  void removeSubscribers() {
    installation.kubectl("delete", "subscribers", "--all").run();
  }

  @Test
  void eachReadyPodOfAServiceGetsOneCopyAndSoDoesEachNode() throws Exception {
    subscribe("default", "service: {name: risk, port: feed}");
    Sandbox wire = installation.cluster().local().sandbox(ClusterHost.CONTROL);
    // Every PUBLISH that leaves the first node, whatever its destination.
    wire.command("nft", "-f-")
        .reading(
            """
        table netdev e2e {
          counter publishes {}
          chain leaving {
            type filter hook ingress device node1 priority 0
            meta l4proto udp @th,64,64 0x5055424c49534820 counter name publishes
          }
        }
        """)
        .run();
    try {
      int crossed = 0;
      int round = 0;
      for (int replicas : List.of(1, 6, 1)) {
        receivers.scale(replicas);
        installation.awaitField("topic/prices", ".status.subscribers", replicas);
        int remote = receivers.countOn(nodes.getLast());
        assertThat(remote).isBetween(replicas / 2, (replicas + 1) / 2);

        fansOut("scaled-" + round++, ClientHost.outside(installation.cluster()), nodes.getFirst());

        crossed += remote > 0 ? BATCH : 0;
        assertThat(wire.command("nft", "list", "counter", "netdev", "e2e", "publishes").run())
            .contains("packets " + crossed + " ");
      }
    } finally {
      wire.command("nft", "delete", "table", "netdev", "e2e").run();
    }
  }

  @Test
  void selectedPodsGetWhatPodsOnEitherNodePublish() throws Exception {
    receivers.scale(2);
    subscribe("default", "pods: {selector: {matchLabels: {app: risk}}, port: in}");
    installation.awaitField("subscriber/risk", ".status.conditions[1].reason", "AllNodesServed");
    for (ReadyNode node : nodes) {
      fansOut("from-" + node.name(), ClientHost.pod(installation, node), node);
    }
    installation.awaitField("topic/prices", ".status.subscribers", 2);
  }

  @Test
  void aMissingServiceOrPortIsNamed() {
    installation.apply("Subscriber", "lost", "{topic: a, service: {name: later, port: 53}}");
    installation.awaitCause("subscriber/lost", "ServiceNotFound", "kerncast-e2e/later");
    installation.kubectl("create", "service", "clusterip", "later", "--tcp=53").run();
    installation.awaitCause("subscriber/lost", "PortNotFound", "no UDP port 53");
  }

  @Test
  void anUnprivilegedSecondBrokerReachesPodsOnANodeThatItDoesNotSelect() throws Exception {
    receivers.scale(2);
    ReadyNode node = nodes.getFirst();
    installation.apply(
        "PubSubBroker",
        "second",
        "{port: 49200, privileged: false, nodeSelector: {kubernetes.io/hostname: %s}}"
            .formatted(node.name()));
    installation.apply("Topic", "second", "{broker: second, name: market/prices}");
    installation.awaitReady("psb/second");
    installation.awaitField("psb/second", ".status.conditions[1].reason", "NoFallback");
    assertThat(
            installation
                .system(
                    "exec",
                    "daemonset/kerncast-agent-second",
                    "--",
                    "grep",
                    "CapEff",
                    "/proc/1/status")
                .run())
        .as("BPF, PERFMON, NET_ADMIN and NET_RAW")
        .endsWith("000000c000003000");

    subscribe("second", "pods: {selector: {}, port: 9000}");
    installation.awaitField("subscriber/risk", ".status.conditions[1].reason", "NodesWithoutAgent");
    subscribe("second", "service: {name: risk, port: 7000}");
    installation.awaitField("topic/second", ".status.subscribers", 2);
    KernelCountsCheck work = KernelCountsCheck.from(installation.cluster(), 49200, List.of(node));
    receivers.awaitExactly(
        "second", publish("second", ClientHost.outside(installation.cluster()), node, 49200));
    work.await(node, BATCH, 2 * BATCH);

    subscribe("default", "service: {name: risk, port: 7000}");
    fansOut("beside", ClientHost.outside(installation.cluster()), node);

    installation.kubectl("delete", "psb/second", "topic/second").run();
    installation.awaitBrokerNodes("second");
  }

  @Test
  void anExcludedNamespaceGetsNothingUntilItIsLabelled() throws Exception {
    receivers.scale(2);
    subscribe("default", "service: {name: risk, port: feed}");
    ClientHost outside = ClientHost.outside(installation.cluster());
    try {
      installation.apply(
          "PubSubBroker", "default", "{access: {namespaces: {matchLabels: {feeds: allowed}}}}");
      installation.awaitReady("psb/default");
      installation.awaitCause("subscriber/risk", "NamespaceExcluded");
      publish("excluded", outside, nodes.getFirst(), PORT);

      installation.kubectl("label", "namespace/kerncast-e2e", "feeds=allowed").run();
      installation.awaitReady("subscriber/risk", "topic/prices");
      fansOut("admitted", outside, nodes.getFirst());
      receivers.awaitExactly("excluded", List.of());
    } finally {
      installation.startExampleBroker();
    }
  }

  private static void subscribe(String broker, String target) {
    installation.apply(
        "Subscriber",
        "risk",
        "{broker: %s, topic: %s, %s}".formatted(broker, ReceiverDeployment.TOPIC, target));
    installation.awaitReady("subscriber/risk");
  }

  private static void fansOut(String batch, ClientHost publisher, ReadyNode first) {
    ReadyNode other = nodes.get(1 - nodes.indexOf(first));
    int remote = receivers.countOn(other);
    int relayed = remote > 0 ? BATCH : 0;
    KernelCountsCheck work = KernelCountsCheck.from(installation.cluster(), PORT, nodes);

    receivers.awaitExactly(batch, publish(batch, publisher, first, PORT));

    work.await(first, BATCH, (long) BATCH * receivers.countOn(first) + relayed);
    work.await(other, relayed, (long) BATCH * remote);
  }

  private static List<String> publish(
      String batch, ClientHost publisher, ReadyNode node, int port) {
    return publisher.publish(
        node.address() + ":" + port, ReceiverDeployment.TOPIC, NumberedFeed.messages(batch, BATCH));
  }
}
