package io.kerncast.agent.source.kubernetes;

import io.kerncast.crds.Selector;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Decides which namespaces {@code access.namespaces} admits. Namespaces are watched only while the
 * selector is not empty.
 */
final class NamespaceFilter {
  private final Watches watches;
  private final Consumer<Predicate<String>> markStale;
  private Selector selector = Selector.ALL;
  private @Nullable Watch<Map<String, String>> namespaces;

  /** {@code markStale} receives a test for the namespaces whose admission may have changed. */
  NamespaceFilter(Watches watches, Consumer<Predicate<String>> markStale) {
    this.watches = watches;
    this.markStale = markStale;
  }

  void setSelector(Selector next) {
    if (next.equals(selector)) {
      return;
    }
    selector = next;
    if (namespaces == null) {
      namespaces = watches.namespaceLabels(this::onChange);
    } else if (next.equals(Selector.ALL)) {
      namespaces.close();
      namespaces = null;
    }
    markStale.accept(_ -> true);
  }

  private void onChange(SummaryStore.Change<Map<String, String>> change) {
    if (isSynced() && change.beforeAndAfter().filter(selector::matches).count() == 1) {
      markStale.accept(change.key()::equals);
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
