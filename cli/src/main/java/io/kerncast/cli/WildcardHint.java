package io.kerncast.cli;

import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;

/**
 * Recognises the wildcards of NATS. They are ordinary characters here, so such a filter is valid,
 * but probably matches nothing.
 */
final class WildcardHint {
  private WildcardHint() {}

  static Optional<String> of(String filter) {
    List<String> levels = List.of(filter.split(filter.contains("/") ? "/" : "\\.", -1));
    if (!levels.contains("*") && !levels.getLast().equals(">")) {
      return Optional.empty();
    }
    String ours =
        levels.stream()
            .map(level -> level.equals("*") ? "+" : level)
            .collect(Collectors.joining("/"))
            .replaceFirst("(^|/)>$", "$1#");
    return Optional.of(
        "* and > are no wildcards here, so '"
            + filter
            + "' is taken literally; for levels separated by /, try '"
            + ours
            + "'");
  }
}
