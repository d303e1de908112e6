package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.crds.Declaration;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Opens the watches that {@link DesiredState} is built from. Listeners run, and watches become
 * synced, on the thread that uses the desired state.
 */
interface Watches {
  /** Watches the broker's Topics or its Subscribers, in all namespaces. */
  <T extends Declaration> Watch<DesiredResource> declarations(
      Class<T> kind,
      Supplier<T> newObject,
      String broker,
      Consumer<SummaryStore.Change<DesiredResource>> listener);

  Watch<Map<String, String>> namespaceLabels(
      Consumer<SummaryStore.Change<Map<String, String>>> listener);

  /** Watches the ready pods of one node. */
  Watch<ReadyPod> pods(String node, Consumer<SummaryStore.Change<ReadyPod>> listener);

  /** Watches the ready pods of all nodes. */
  Watch<ReadyPod> allPods(Consumer<SummaryStore.Change<ReadyPod>> listener);

  /** Watches the node's pods that have a UDP hostPort. */
  Watch<Map<Integer, String>> hostPorts(String node, Runnable listener);

  /** Watches the addresses of the node's pods. */
  Watch<PodNamespaces.Addresses> podAddresses(String node, Runnable listener);

  /** Watches the Services that use a UDP port on this node's addresses. */
  Watch<Map<Integer, String>> servicePortsOnNode(Runnable listener);

  /** Watches the Services of all namespaces. */
  Watch<ServicePorts> services(Consumer<SummaryStore.Change<ServicePorts>> listener);

  /** Watches the EndpointSlices of all namespaces. */
  Watch<ServiceSlice> slices(Consumer<SummaryStore.Change<ServiceSlice>> listener);
}
