package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.javaoperatorsdk.operator.api.config.informer.InformerEventSourceConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.javaoperatorsdk.operator.processing.event.source.informer.InformerEventSource;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.index.ClusterIndex;
import java.util.List;
import java.util.Set;

/** Watches DaemonSets, pods, nodes or namespaces for the index, which decides what to reconcile. */
final class IndexedInformer<R extends HasMetadata> extends InformerEventSource<R, PubSubBroker> {
  private final IndexUpdater updater;

  private IndexedInformer(
      InformerEventSourceConfiguration.Builder<R> watch,
      EventSourceContext<PubSubBroker> context,
      ClusterIndex index) {
    super(
        watch
            .withSecondaryToPrimaryMapper(_ -> Set.of())
            .withItemStore(new TrimmingItemStore<>())
            .build(),
        context);
    this.updater = new IndexUpdater(index);
  }

  static List<EventSource<?, PubSubBroker>> all(
      String namespace, EventSourceContext<PubSubBroker> context, ClusterIndex index) {
    return List.of(
        new IndexedInformer<>(agents(DaemonSet.class, namespace), context, index),
        new IndexedInformer<>(agents(Pod.class, namespace), context, index),
        new IndexedInformer<>(
            InformerEventSourceConfiguration.from(Node.class, PubSubBroker.class), context, index),
        new IndexedInformer<>(
            InformerEventSourceConfiguration.from(Namespace.class, PubSubBroker.class),
            context,
            index));
  }

  private static <R extends HasMetadata> InformerEventSourceConfiguration.Builder<R> agents(
      Class<R> kind, String namespace) {
    return InformerEventSourceConfiguration.from(kind, PubSubBroker.class)
        .withNamespaces(namespace)
        .withLabelSelector(AgentDaemonSet.SELECTOR);
  }

  @Override
  public synchronized void start() {
    super.start();
    updater.awaitCatchUp(() -> keys().count());
  }

  @Override
  public void onAdd(R object) {
    updater.added(object);
  }

  @Override
  public void onUpdate(R before, R after) {
    updater.updated(before, after);
  }

  @Override
  public void onDelete(R object, boolean finalStateUnknown) {
    updater.deleted(object);
  }
}
