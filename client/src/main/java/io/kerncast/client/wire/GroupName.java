package io.kerncast.client.wire;

import java.util.Optional;
import java.util.regex.Pattern;

/** The rules for a queue group's name. */
public final class GroupName {
  private static final Pattern VALID = Pattern.compile("[A-Za-z0-9._-]{1,64}");

  private GroupName() {}

  /** Returns why the name is invalid, or empty if it is valid. The text never quotes the name. */
  public static Optional<String> problem(String name) {
    return VALID.matcher(name).matches()
        ? Optional.empty()
        : Optional.of("a group's name is 1 to 64 letters, digits, '.', '_' or '-'");
  }
}
