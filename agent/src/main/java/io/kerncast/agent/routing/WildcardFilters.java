package io.kerncast.agent.routing;

import io.kerncast.client.wire.FilterTree;
import io.kerncast.client.wire.TopicFilter;
import java.util.List;
import java.util.NavigableSet;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;

/** Indexes the filters with + or # that have subscribers, to find those that match a name. */
final class WildcardFilters {
  private final FilterTree tree = new FilterTree();
  private final NavigableSet<String> sorted = new TreeSet<>();

  /** Adds or removes the filter, and returns whether that changed anything. */
  boolean set(String filter, boolean present) {
    if (present && sorted.add(filter)) {
      tree.add(filter);
      return true;
    }
    if (!present && sorted.remove(filter)) {
      tree.remove(filter);
      return true;
    }
    return false;
  }

  List<String> matching(String name) {
    return tree.matching(name);
  }

  SortedSet<String> after(String text) {
    return sorted.tailSet(text, false);
  }

  /** Adds the names that one of the filters matches, or all if finding out would take longer. */
  static void collectMatches(List<String> filters, NavigableSet<String> names, Set<String> into) {
    long triesLeft = 16L * names.size();
    for (String filter : filters) {
      String prefix = TopicFilter.commonPrefix(filter);
      for (String name : names.tailSet(prefix, true)) {
        if (!name.startsWith(prefix)) {
          break;
        }
        if (triesLeft-- == 0) {
          into.addAll(names);
          return;
        }
        if (TopicFilter.matches(filter, name)) {
          into.add(name);
        }
      }
    }
  }
}
