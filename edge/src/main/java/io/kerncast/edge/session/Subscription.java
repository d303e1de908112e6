package io.kerncast.edge.session;

import java.util.List;

/** A filter and its options. {@code id} is MQTT 5's Subscription Identifier, or 0. */
public record Subscription(
    String filter, int qos, boolean noLocal, boolean retainAsPublished, int id) {
  private static final int OBJECT_BYTES = 600;
  private static final int LEVEL_BYTES = 200;

  List<Integer> ids() {
    return id == 0 ? List.of() : List.of(id);
  }

  /** Roughly the memory that it takes if no other shares its filter. */
  long cost() {
    long levels = 1 + filter.chars().filter(c -> c == '/').count();
    return OBJECT_BYTES + 4L * filter.length() + LEVEL_BYTES * levels;
  }
}
