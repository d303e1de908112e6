package io.kerncast.operator.reconcile;

import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.operator.ledger.Ledger;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/** Connects the ledger to the controllers of all four kinds. */
final class Sources {
  private final Map<Class<?>, PrimarySource<?>> byKind = new ConcurrentHashMap<>();
  private final Ledger ledger;

  Sources(String operatorNamespace) {
    ledger = new Ledger(operatorNamespace, ref -> requireNonNull(byKind.get(ref.kind())).wake(ref));
  }

  Ledger ledger() {
    return ledger;
  }

  <P extends HasMetadata> EventSource<?, P> primary(
      EventSourceContext<P> context, Consumer<P> onDelete) {
    var source = new PrimarySource<>(ledger, context.getPrimaryCache(), onDelete);
    byKind.put(context.getPrimaryResourceClass(), source);
    return source;
  }
}
