package io.kerncast.agent.source.manifest;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.events.AliasEvent;
import org.yaml.snakeyaml.events.CollectionEndEvent;
import org.yaml.snakeyaml.events.CollectionStartEvent;
import org.yaml.snakeyaml.events.DocumentStartEvent;
import org.yaml.snakeyaml.events.Event;
import org.yaml.snakeyaml.events.ScalarEvent;

/**
 * Limits the size of a YAML file with its aliases expanded. It counts the parser's events, so an
 * oversized file is refused before any node is built.
 */
final class AliasExpansionLimiter {
  private static final int MAX_LEVELS = 64;
  private static final int MAX_VALUES = 1_000_000;
  private static final int MAX_CHARACTERS = 16_000_000;

  private static final class Size {
    long values = 1;
    long characters;
    int levels;
  }

  private final String file;
  private final Deque<Size> open = new ArrayDeque<>();
  private final Map<String, Size> anchors = new HashMap<>();
  private long values;
  private long characters;

  AliasExpansionLimiter(String file) {
    this.file = file;
  }

  void add(Event event) throws ManifestException {
    switch (event) {
      case DocumentStartEvent _ -> anchors.clear();
      case CollectionStartEvent start -> {
        Size size = anchored(start.getAnchor());
        size.levels = 1;
        count(size, event);
        open.push(size);
      }
      case CollectionEndEvent _ -> addToParent(open.pop());
      case ScalarEvent scalar -> {
        Size size = anchored(scalar.getAnchor());
        size.characters = scalar.getValue().length();
        count(size, event);
        addToParent(size);
      }
      case AliasEvent alias -> {
        // The composer reports an alias that has no anchor.
        Size size = anchors.getOrDefault(alias.getAnchor(), new Size());
        require(!open.contains(size), event, "no end");
        count(size, event);
        addToParent(size);
      }
      default -> {}
    }
  }

  private Size anchored(@Nullable String anchor) {
    Size size = new Size();
    if (anchor != null) {
      anchors.put(anchor, size);
    }
    return size;
  }

  private void count(Size size, Event event) throws ManifestException {
    values += size.values;
    characters += size.characters;
    require(values <= MAX_VALUES, event, "more than " + MAX_VALUES + " keys and values");
    require(characters <= MAX_CHARACTERS, event, "more than " + MAX_CHARACTERS + " characters");
    require(open.size() + size.levels <= MAX_LEVELS, event, "more than " + MAX_LEVELS + " levels");
  }

  private void addToParent(Size size) {
    Size parent = open.peek();
    if (parent != null) {
      parent.values += size.values;
      parent.characters += size.characters;
      parent.levels = Math.max(parent.levels, size.levels + 1);
    }
  }

  private void require(boolean holds, Event event, String excess) throws ManifestException {
    if (!holds) {
      throw new ManifestException(
          file + ":" + (event.getStartMark().getLine() + 1),
          "with its aliases expanded, the file has " + excess);
    }
  }
}
