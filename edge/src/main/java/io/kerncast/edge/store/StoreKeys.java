package io.kerncast.edge.store;

import java.util.HexFormat;

/** Builds and parses the store's keys. A number is 16 hex digits, so that keys sort by it. */
public final class StoreKeys {
  private static final int DIGITS = 16;

  private StoreKeys() {}

  public static String of(long number) {
    return HexFormat.of().toHexDigits(number);
  }

  public static String of(long first, long second) {
    return of(first) + of(second);
  }

  public static String of(long number, String text) {
    return of(number) + text;
  }

  public static long firstNumber(String key) {
    return HexFormat.fromHexDigitsToLong(key, 0, DIGITS);
  }

  public static long secondNumber(String key) {
    return firstNumber(text(key));
  }

  /** What follows the first number. */
  public static String text(String key) {
    return key.substring(DIGITS);
  }
}
