package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.javaoperatorsdk.operator.api.config.informer.InformerEventSourceConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.javaoperatorsdk.operator.processing.event.source.informer.InformerEventSource;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.edge.EdgeNames;
import io.kerncast.operator.edge.EdgeObjects;
import java.util.List;
import java.util.Set;

/**
 * Watches the edges' objects. A change triggers a reconcile of the broker that the object's label
 * names.
 */
record EdgeSources(
    InformerEventSource<StatefulSet, PubSubBroker> statefulSets,
    InformerEventSource<Service, PubSubBroker> services,
    InformerEventSource<Pod, PubSubBroker> pods) {

  static EdgeSources in(String namespace, EventSourceContext<PubSubBroker> context) {
    return new EdgeSources(
        watch(StatefulSet.class, namespace, context),
        watch(Service.class, namespace, context),
        watch(Pod.class, namespace, context));
  }

  private static <R extends HasMetadata> InformerEventSource<R, PubSubBroker> watch(
      Class<R> kind, String namespace, EventSourceContext<PubSubBroker> context) {
    return new InformerEventSource<>(
        InformerEventSourceConfiguration.from(kind, PubSubBroker.class)
            .withName("edge-" + kind.getSimpleName())
            .withNamespaces(namespace)
            .withLabelSelector(EdgeNames.SELECTOR)
            .withSecondaryToPrimaryMapper(
                object ->
                    Set.of(
                        new ResourceID(
                            object.getMetadata().getLabels().getOrDefault(EdgeNames.LABEL, ""))))
            .withItemStore(new TrimmingItemStore<>())
            .build(),
        context);
  }

  List<EventSource<?, PubSubBroker>> all() {
    return List.of(statefulSets, services, pods);
  }

  EdgeObjects of(PubSubBroker broker) {
    return new EdgeObjects(
        List.copyOf(statefulSets.getSecondaryResources(broker)),
        List.copyOf(services.getSecondaryResources(broker)),
        List.copyOf(pods.getSecondaryResources(broker)));
  }
}
