package io.kerncast.operator.agents;

import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The namespaces of which a report's list may lack entries.
 *
 * @param anywhere whether every namespace may be affected
 */
public record Omissions(boolean anywhere, Set<String> namespaces) {
  public static final Omissions NONE = new Omissions(false, Set.of());
  static final Omissions ANYWHERE = new Omissions(true, Set.of());

  static Omissions of(int omitted, List<String> namespaces) {
    return omitted == 0 ? NONE : new Omissions(namespaces.isEmpty(), Set.copyOf(namespaces));
  }

  public static Omissions union(Stream<Omissions> all) {
    List<Omissions> parts = all.toList();
    return new Omissions(
        parts.stream().anyMatch(Omissions::anywhere),
        parts.stream().flatMap(part -> part.namespaces.stream()).collect(Collectors.toSet()));
  }

  public boolean covers(String namespace) {
    return anywhere || namespaces.contains(namespace);
  }
}
