package io.kerncast.agent.source.kubernetes;

import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;

/** Values by group and key. A group exists only while it has a value. */
final class GroupedMap<V> {
  private final Map<String, Map<String, V>> groups = new HashMap<>();

  void put(String group, String key, V value) {
    groups.computeIfAbsent(group, _ -> LinkedHashMap.newLinkedHashMap(1)).put(key, value);
  }

  void remove(String group, String key) {
    Map<String, V> values = groups.get(group);
    if (values != null && values.remove(key) != null && values.isEmpty()) {
      groups.remove(group);
    }
  }

  /** Follows a watch's change, which may move an object to another group. */
  void apply(SummaryStore.Change<V> change, Function<V, String> groupOf) {
    if (change.before() != null) {
      remove(groupOf.apply(change.before()), change.key());
    }
    if (change.after() != null) {
      put(groupOf.apply(change.after()), change.key(), change.after());
    }
  }

  /** The group's values, in the order in which they were added. */
  Collection<V> get(String group) {
    return groups.getOrDefault(group, Map.of()).values();
  }

  List<String> groups() {
    return List.copyOf(groups.keySet());
  }

  Stream<V> values() {
    return groups.values().stream().flatMap(group -> group.values().stream());
  }

  boolean isEmpty() {
    return groups.isEmpty();
  }
}
