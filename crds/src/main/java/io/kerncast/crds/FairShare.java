package io.kerncast.crds;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * The entries that fit in a bounded list when the namespaces take turns to fill it.
 *
 * @param omitted how many entries did not fit
 * @param omittedIn the namespaces of those entries, sorted
 */
public record FairShare<T>(List<T> listed, int omitted, List<String> omittedIn) {
  /** Takes each namespace's entries in their own order. */
  public static <T> FairShare<T> of(
      Map<String, ? extends Collection<T>> byNamespace, int capacity) {
    var remaining = new TreeMap<String, Iterator<T>>();
    int total = 0;
    for (var entry : byNamespace.entrySet()) {
      if (!entry.getValue().isEmpty()) {
        remaining.put(entry.getKey(), entry.getValue().iterator());
        total += entry.getValue().size();
      }
    }
    var listed = new ArrayList<T>();
    while (listed.size() < capacity && !remaining.isEmpty()) {
      Iterator<Iterator<T>> turns = remaining.values().iterator();
      while (listed.size() < capacity && turns.hasNext()) {
        Iterator<T> entries = turns.next();
        listed.add(entries.next());
        if (!entries.hasNext()) {
          turns.remove();
        }
      }
    }
    return new FairShare<>(
        List.copyOf(listed), total - listed.size(), List.copyOf(remaining.keySet()));
  }
}
