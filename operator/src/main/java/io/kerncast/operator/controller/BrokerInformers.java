package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.javaoperatorsdk.operator.api.config.informer.InformerEventSourceConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.javaoperatorsdk.operator.processing.event.source.SecondaryToPrimaryMapper;
import io.javaoperatorsdk.operator.processing.event.source.informer.InformerEventSource;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.edge.EdgeNames;
import io.kerncast.operator.index.ClusterIndex;
import java.util.List;
import java.util.Set;

/**
 * The informers of the broker's controller. Their names connect them to the dependent resources.
 */
final class BrokerInformers {
  static final String DAEMON_SETS = "agent-daemonsets";
  static final String AGENT_SERVICES = "agent-services";
  static final String STATEFUL_SETS = "edge-statefulsets";
  static final String SERVICES = "edge-services";
  private static final String EDGE_PODS = "edge-pods";

  private final String namespace;
  private final EventSourceContext<PubSubBroker> context;

  private BrokerInformers(String namespace, EventSourceContext<PubSubBroker> context) {
    this.namespace = namespace;
    this.context = context;
  }

  static List<EventSource<?, PubSubBroker>> create(
      String namespace, EventSourceContext<PubSubBroker> context, ClusterIndex index) {
    return new BrokerInformers(namespace, context).all(index);
  }

  static List<Pod> edgePods(Context<PubSubBroker> context) {
    return List.copyOf(
        context
            .eventSourceRetriever()
            .getEventSourceFor(Pod.class, EDGE_PODS)
            .getSecondaryResources(context.getPrimaryResource()));
  }

  static InformerEventSource<Service, PubSubBroker> agentServices(Context<PubSubBroker> context) {
    return (InformerEventSource<Service, PubSubBroker>)
        context.eventSourceRetriever().getEventSourceFor(Service.class, AGENT_SERVICES);
  }

  // Dependent resources are not trimmed, since the SDK's matcher reads their managed fields.
  private List<EventSource<?, PubSubBroker>> all(ClusterIndex index) {
    return List.of(
        new IndexedInformer<>(agents(DaemonSet.class).withName(DAEMON_SETS), context, index),
        new IndexedInformer<>(trimmed(agents(Pod.class)), context, index),
        new IndexedInformer<>(trimmed(watch(Node.class)), context, index),
        new IndexedInformer<>(trimmed(watch(Namespace.class)), context, index),
        new InformerEventSource<>(
            agents(Service.class)
                .withName(AGENT_SERVICES)
                .withSecondaryToPrimaryMapper(brokerIn(Kerncast.BROKER_LABEL))
                .build(),
            context),
        new InformerEventSource<>(
            edges(StatefulSet.class).withName(STATEFUL_SETS).build(), context),
        new InformerEventSource<>(edges(Service.class).withName(SERVICES).build(), context),
        new InformerEventSource<>(trimmed(edges(Pod.class)).withName(EDGE_PODS).build(), context));
  }

  private <R extends HasMetadata> InformerEventSourceConfiguration.Builder<R> agents(
      Class<R> kind) {
    return watch(kind).withNamespaces(namespace).withLabelSelector(AgentDaemonSet.SELECTOR);
  }

  private <R extends HasMetadata> InformerEventSourceConfiguration.Builder<R> edges(Class<R> kind) {
    return watch(kind)
        .withNamespaces(namespace)
        .withLabelSelector(EdgeNames.SELECTOR)
        .withSecondaryToPrimaryMapper(brokerIn(EdgeNames.LABEL));
  }

  /** A change triggers a reconcile of the broker that the object's label names. */
  private static <R extends HasMetadata> SecondaryToPrimaryMapper<R> brokerIn(String label) {
    return object ->
        Set.of(new ResourceID(object.getMetadata().getLabels().getOrDefault(label, "")));
  }

  private static <R extends HasMetadata> InformerEventSourceConfiguration.Builder<R> watch(
      Class<R> kind) {
    return InformerEventSourceConfiguration.from(kind, PubSubBroker.class);
  }

  private static <R extends HasMetadata> InformerEventSourceConfiguration.Builder<R> trimmed(
      InformerEventSourceConfiguration.Builder<R> watch) {
    return watch.withItemStore(new TrimmingItemStore<>());
  }
}
