package io.kerncast.client.wire;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A set of valid filters that finds those which match a name without trying each. */
public final class FilterTree {
  private static final class Level {
    final Map<String, Level> below = HashMap.newHashMap(1);
    @Nullable String filter;
  }

  private final Level root = new Level();

  public void add(String filter) {
    Level level = root;
    for (String word : levels(filter)) {
      level = level.below.computeIfAbsent(word, _ -> new Level());
    }
    level.filter = filter;
  }

  public void remove(String filter) {
    String[] words = levels(filter);
    List<Level> way = new ArrayList<>(List.of(root));
    for (String word : words) {
      Level next = way.getLast().below.get(word);
      if (next == null) {
        return;
      }
      way.add(next);
    }
    way.getLast().filter = null;
    for (int i = words.length; i > 0 && isBare(way.get(i)); i--) {
      way.get(i - 1).below.remove(words[i - 1]);
    }
  }

  /** The same filters come in the same order for every name that they match. */
  public List<String> matching(String name) {
    List<String> found = new ArrayList<>(0);
    if (root.below.isEmpty()) {
      return found;
    }
    List<Level> reached = List.of(root);
    boolean wild = !name.startsWith("$");
    for (String word : levels(name)) {
      List<Level> next = new ArrayList<>();
      for (Level level : reached) {
        step(level, word, next);
        if (wild) {
          step(level, "+", next);
          collect(level.below.get("#"), found);
        }
      }
      reached = next;
      wild = true;
    }
    for (Level level : reached) {
      collect(level, found);
      collect(level.below.get("#"), found);
    }
    found.sort(null);
    return found;
  }

  private static void step(Level from, String word, List<Level> into) {
    Level next = from.below.get(word);
    if (next != null) {
      into.add(next);
    }
  }

  private static void collect(@Nullable Level level, List<String> into) {
    if (level != null && level.filter != null) {
      into.add(level.filter);
    }
  }

  private static boolean isBare(Level level) {
    return level.filter == null && level.below.isEmpty();
  }

  private static String[] levels(String text) {
    return text.split("/", -1);
  }
}
