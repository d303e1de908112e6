package io.kerncast.operator.reconcile;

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
import io.kerncast.operator.ledger.Ledger;
import io.kerncast.operator.workload.AgentDaemonSet;
import java.util.List;
import java.util.Set;

/** Watches DaemonSets, pods, nodes or namespaces for the ledger, which decides whom they wake. */
final class FleetSource<R extends HasMetadata> extends InformerEventSource<R, PubSubBroker> {
  private final Feed feed;

  private FleetSource(
      InformerEventSourceConfiguration.Builder<R> watch,
      EventSourceContext<PubSubBroker> context,
      Ledger ledger) {
    super(
        watch.withSecondaryToPrimaryMapper(_ -> Set.of()).withItemStore(new SlimStore<>()).build(),
        context);
    this.feed = new Feed(ledger);
  }

  static List<EventSource<?, PubSubBroker>> all(
      String namespace, EventSourceContext<PubSubBroker> context, Ledger ledger) {
    return List.of(
        new FleetSource<>(agents(DaemonSet.class, namespace), context, ledger),
        new FleetSource<>(agents(Pod.class, namespace), context, ledger),
        new FleetSource<>(
            InformerEventSourceConfiguration.from(Node.class, PubSubBroker.class), context, ledger),
        new FleetSource<>(
            InformerEventSourceConfiguration.from(Namespace.class, PubSubBroker.class),
            context,
            ledger));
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
    feed.awaitCatchUp(() -> keys().count());
  }

  @Override
  public void onAdd(R object) {
    feed.added(object);
  }

  @Override
  public void onUpdate(R before, R after) {
    feed.updated(before, after);
  }

  @Override
  public void onDelete(R object, boolean finalStateUnknown) {
    feed.deleted(object);
  }
}
