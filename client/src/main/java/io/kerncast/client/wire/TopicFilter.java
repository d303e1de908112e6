package io.kerncast.client.wire;

import java.util.Optional;

/**
 * What can be subscribed to: a name, a channel, or a filter by MQTT's rules. {@code +} stands for
 * one level, and a last {@code #} for any number, none included. A filter that starts with either
 * matches no name that starts with {@code $}.
 */
public final class TopicFilter {
  private TopicFilter() {}

  /**
   * Returns why the filter is invalid, or empty if it is valid. The text never quotes the filter.
   */
  public static Optional<String> problem(String filter) {
    if (Channel.resembles(filter)) {
      return Channel.problem(filter);
    }
    return TopicName.spellingProblem(filter).or(() -> wildcardProblem(filter));
  }

  /**
   * Checks only the wildcards. This part of {@link #problem} also applies to MQTT's filters, which
   * have fewer other rules.
   */
  public static Optional<String> wildcardProblem(String filter) {
    int last = filter.length() - 1;
    for (int i = 0; i <= last; i++) {
      char c = filter.charAt(i);
      boolean startsLevel = i == 0 || filter.charAt(i - 1) == '/';
      if (c == '#' && !(startsLevel && i == last)) {
        return Optional.of("# must be the whole last level");
      }
      if (c == '+' && !(startsLevel && (i == last || filter.charAt(i + 1) == '/'))) {
        return Optional.of("+ must be a whole level");
      }
    }
    return Optional.empty();
  }

  public static boolean hasWildcard(String filter) {
    return filter.indexOf('+') >= 0 || filter.indexOf('#') >= 0;
  }

  /** Whether it is one topic's name, and neither a channel nor a filter. */
  public static boolean isName(String filter) {
    return !Channel.resembles(filter) && !hasWildcard(filter);
  }

  /** The prefix of every name that a valid filter matches. */
  public static String commonPrefix(String filter) {
    int plus = filter.indexOf('+');
    if (plus >= 0) {
      return filter.substring(0, plus);
    }
    return filter.endsWith("#") ? filter.substring(0, Math.max(0, filter.length() - 2)) : filter;
  }

  /** Whether a valid filter matches the name. Allocates nothing. */
  public static boolean matches(String filter, String name) {
    if (name.startsWith("$") && !filter.startsWith("$")) {
      return false;
    }
    int at = 0;
    for (int i = 0; i < filter.length(); i++) {
      char c = filter.charAt(i);
      if (c == '#') {
        return true;
      } else if (c == '+') {
        int slash = name.indexOf('/', at);
        at = slash < 0 ? name.length() : slash;
      } else if (at == name.length()) {
        return filter.startsWith("/#", i);
      } else if (name.charAt(at++) != c) {
        return false;
      }
    }
    return at == name.length();
  }
}
