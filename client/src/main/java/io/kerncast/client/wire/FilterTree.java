package io.kerncast.client.wire;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A trie of valid filters, which finds those that match a name without trying each. */
public final class FilterTree {
  private static final class Level {
    final Map<String, Level> children = new HashMap<>(2);
    @Nullable String filter;
  }

  private final Level root = new Level();

  public void add(String filter) {
    Level level = root;
    for (String word : levels(filter)) {
      level = level.children.computeIfAbsent(word, unused -> new Level());
    }
    level.filter = filter;
  }

  public void remove(String filter) {
    String[] words = levels(filter);
    List<Level> ancestors = new ArrayList<>(List.of(root));
    for (String word : words) {
      Level next = ancestors.get(ancestors.size() - 1).children.get(word);
      if (next == null) {
        return;
      }
      ancestors.add(next);
    }
    ancestors.get(ancestors.size() - 1).filter = null;
    for (int i = words.length; i > 0 && isEmpty(ancestors.get(i)); i--) {
      ancestors.get(i - 1).children.remove(words[i - 1]);
    }
  }

  /** The same filters come in the same order for every name that they match. */
  public List<String> matching(String name) {
    List<String> found = new ArrayList<>(0);
    if (root.children.isEmpty()) {
      return found;
    }
    List<Level> reached = List.of(root);
    boolean wildcardsMatch = !name.startsWith("$");
    for (String word : levels(name)) {
      List<Level> next = new ArrayList<>();
      for (Level level : reached) {
        step(level, word, next);
        if (wildcardsMatch) {
          step(level, "+", next);
          collect(level.children.get("#"), found);
        }
      }
      reached = next;
      wildcardsMatch = true;
    }
    for (Level level : reached) {
      collect(level, found);
      collect(level.children.get("#"), found);
    }
    found.sort(null);
    return found;
  }

  private static void step(Level from, String word, List<Level> into) {
    Level next = from.children.get(word);
    if (next != null) {
      into.add(next);
    }
  }

  private static void collect(@Nullable Level level, List<String> into) {
    if (level != null && level.filter != null) {
      into.add(level.filter);
    }
  }

  private static boolean isEmpty(Level level) {
    return level.filter == null && level.children.isEmpty();
  }

  private static String[] levels(String text) {
    return text.split("/", -1);
  }
}
