package io.kerncast.edge.peer;

import static java.util.Objects.requireNonNull;

import io.kerncast.client.wire.FilterTree;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.session.MemberCount;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Knows how many members each shared subscription has at each edge, and chooses among the edges.
 */
final class GroupDirectory {
  private static final class Group {
    final SortedMap<Long, MemberCount> byEdge = new TreeMap<>();
    long turn;
  }

  private final Map<String, Group> groups = new HashMap<>();
  private final FilterTree filters = new FilterTree();
  private final Map<String, Set<String>> groupsByFilter = new HashMap<>();

  @Nullable MemberCount get(String group, long edge) {
    Group known = groups.get(group);
    return known == null ? null : known.byEdge.get(edge);
  }

  void put(String group, long edge, MemberCount count) {
    String filter = MqttTopics.withoutShareName(group);
    filters.add(filter);
    groupsByFilter.computeIfAbsent(filter, _ -> new LinkedHashSet<>()).add(group);
    groups.computeIfAbsent(group, _ -> new Group()).byEdge.put(edge, count);
  }

  void remove(String group, long edge) {
    Group known = groups.get(group);
    if (known == null || known.byEdge.remove(edge) == null || !known.byEdge.isEmpty()) {
      return;
    }
    groups.remove(group);
    String filter = MqttTopics.withoutShareName(group);
    Set<String> others = requireNonNull(groupsByFilter.get(filter));
    others.remove(group);
    if (others.isEmpty()) {
      groupsByFilter.remove(filter);
      filters.remove(filter);
    }
  }

  List<String> groupsAt(long edge) {
    return groups.keySet().stream().filter(group -> get(group, edge) != null).toList();
  }

  List<String> matching(String topic) {
    if (groups.isEmpty()) {
      return List.of();
    }
    return filters.matching(topic).stream()
        .flatMap(filter -> requireNonNull(groupsByFilter.get(filter)).stream())
        .toList();
  }

  /** The leader is the edge with the lowest identifier among those that have members. */
  boolean isLeader(String group, long edge) {
    Group known = groups.get(group);
    return known != null && known.byEdge.firstKey() == edge;
  }

  /** The next edge in a round robin that gives each member, or each online one, an equal share. */
  OptionalLong next(String group, boolean onlineOnly, Set<Long> excluded) {
    Group known = groups.get(group);
    if (known == null) {
      return OptionalLong.empty();
    }
    ToLongFunction<Map.Entry<Long, MemberCount>> weight =
        each ->
            excluded.contains(each.getKey())
                ? 0
                : onlineOnly ? each.getValue().online() : each.getValue().total();
    long total = known.byEdge.entrySet().stream().mapToLong(weight).sum();
    long slot = total == 0 ? 0 : known.turn++ % total;
    for (Map.Entry<Long, MemberCount> each : known.byEdge.entrySet()) {
      slot -= weight.applyAsLong(each);
      if (slot < 0) {
        return OptionalLong.of(each.getKey());
      }
    }
    return OptionalLong.empty();
  }
}
