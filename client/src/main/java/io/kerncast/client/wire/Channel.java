package io.kerncast.client.wire;

import java.util.Optional;

/** A number that stands for a topic's name, written {@code @17}. */
public final class Channel {
  public static final int NONE = 0;
  public static final int MAX = 65_535;

  private Channel() {}

  /** Whether the word starts as a channel does. It may still be invalid. */
  public static boolean resembles(String word) {
    return word.startsWith("@");
  }

  public static String label(int channel) {
    return "@" + channel;
  }

  /** Parses {@code @17}. Returns {@link #NONE} if the word is not a valid channel. */
  public static int of(String word) {
    if (!resembles(word) || word.length() > 6 || word.startsWith("@0")) {
      return NONE;
    }
    int number = 0;
    for (int i = 1; i < word.length(); i++) {
      char digit = word.charAt(i);
      if (digit < '0' || digit > '9') {
        return NONE;
      }
      number = 10 * number + (digit - '0');
    }
    return number <= MAX ? number : NONE;
  }

  static Optional<String> problem(String word) {
    return of(word) == NONE
        ? Optional.of("a channel is @ and a number from 1 to " + MAX)
        : Optional.empty();
  }
}
