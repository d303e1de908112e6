package io.kerncast.agent.source.kubernetes;

import io.kerncast.crds.Selector;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Which namespaces {@code access.namespaces} admits. It watches them only if that has a selector.
 */
final class NamespaceFilter {
  private final Watches watches;
  private final Consumer<Predicate<String>> stale;
  private Selector selector = Selector.ALL;
  private @Nullable Watch<Map<String, String>> namespaces;

  /** {@code stale} is told which namespaces may have another answer now. */
  NamespaceFilter(Watches watches, Consumer<Predicate<String>> stale) {
    this.watches = watches;
    this.stale = stale;
  }

  void use(Selector next) {
    if (next.equals(selector)) {
      return;
    }
    selector = next;
    if (namespaces == null) {
      namespaces = watches.namespaceLabels(this::changed);
    } else if (next.equals(Selector.ALL)) {
      namespaces.close();
      namespaces = null;
    }
    stale.accept(_ -> true);
  }

  private void changed(LeanStore.Change<Map<String, String>> change) {
    if (isSynced() && change.both().anyMatch(selector::matches)) {
      stale.accept(change.key()::equals);
    }
  }

  boolean isSynced() {
    return namespaces == null || namespaces.isSynced();
  }

  boolean admits(String namespace) {
    if (namespaces == null) {
      return true;
    }
    Map<String, String> labels = namespaces.summaries().get(namespace);
    return labels != null && selector.matches(labels);
  }
}
