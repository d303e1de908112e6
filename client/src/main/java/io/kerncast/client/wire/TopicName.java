package io.kerncast.client.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Optional;

/** The rules for a topic's name. */
public final class TopicName {
  public static final int MAX_BYTES = 128;

  /**
   * The prefix of the clients' own control topics. They need no Topic resource, and none is made
   * for them.
   */
  public static final String INTERNAL = "$kerncast/";

  private TopicName() {}

  /** Returns why the name is invalid, or empty if it is valid. The text never quotes the name. */
  public static Optional<String> problem(String name) {
    if (Channel.resembles(name)) {
      return Optional.of("a topic cannot start with @");
    }
    return spellingProblem(name)
        .or(
            () ->
                TopicFilter.hasWildcard(name)
                    ? Optional.of("the topic holds + or #, which only a filter may")
                    : Optional.empty());
  }

  /** Like {@link #problem}, for the target of a publish: a name or a channel. */
  public static Optional<String> labelProblem(String label) {
    return Channel.resembles(label) ? Channel.problem(label) : problem(label);
  }

  static Optional<String> spellingProblem(String name) {
    if (name.isEmpty()) {
      return Optional.of("the topic is empty");
    }
    if (name.length() > MAX_BYTES || name.getBytes(UTF_8).length > MAX_BYTES) {
      return Optional.of("the topic is longer than " + MAX_BYTES + " bytes");
    }
    for (int i = 0; i < name.length(); ) {
      int c = name.codePointAt(i);
      if (c == ' ' || Character.isISOControl(c)) {
        return Optional.of("the topic holds a space or a control character");
      }
      if (Character.getType(c) == Character.SURROGATE) {
        return Optional.of("the topic is not UTF-8");
      }
      i += Character.charCount(c);
    }
    return Optional.empty();
  }
}
