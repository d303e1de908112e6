package io.kerncast.agent.source.manifest;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import org.yaml.snakeyaml.nodes.ScalarNode;
import org.yaml.snakeyaml.nodes.Tag;
import org.yaml.snakeyaml.resolver.Resolver;

/**
 * Types unquoted scalars as kubectl does, which is neither YAML 1.1 nor 1.2: {@code y} and {@code
 * off} are booleans and {@code 010} is octal, but {@code 1:30} and dates are strings.
 */
final class KubectlScalars extends Resolver {
  private static final Pattern BOOLEAN =
      Pattern.compile(
          "[yYnN]|yes|Yes|YES|no|No|NO|true|True|TRUE|false|False|FALSE|on|On|ON|off|Off|OFF");
  private static final Pattern WHOLE =
      Pattern.compile("[-+]?(0[xX][0-9a-fA-F_]+|0[oO]?[0-7_]+|0[bB][01_]+)");
  private static final Pattern DECIMAL =
      Pattern.compile("[-+]?(\\.[0-9]+|[0-9][0-9_]*(\\.[0-9_]*)?)([eE][-+]?[0-9]{1,3})?");
  private static final String NUMBER_STARTS = "-+.0123456789";
  private static final int LONGEST_NUMBER = 100;

  @Override
  protected void addImplicitResolvers() {
    addImplicitResolver(Tag.BOOL, BOOLEAN, "yYnNtTfFoO");
    addImplicitResolver(Tag.INT, WHOLE, NUMBER_STARTS, LONGEST_NUMBER);
    addImplicitResolver(Tag.FLOAT, DECIMAL, NUMBER_STARTS, LONGEST_NUMBER);
    addImplicitResolver(Tag.MERGE, MERGE, "<");
    addImplicitResolver(Tag.NULL, Pattern.compile("~|null|Null|NULL"), "~nN");
    addImplicitResolver(Tag.NULL, EMPTY, null);
  }

  /** The scalar's value, if it is a whole number. JSON does not tell 5.0 from 5. */
  static Optional<BigInteger> integer(ScalarNode scalar) {
    String text = scalar.getValue();
    if (!Set.of(Tag.INT, Tag.FLOAT).contains(scalar.getTag()) || text.length() > LONGEST_NUMBER) {
      return Optional.empty();
    }
    String digits = text.replace("_", "").toLowerCase(Locale.ROOT);
    try {
      if (WHOLE.matcher(text).matches()) {
        int radix = digits.contains("x") ? 16 : digits.contains("b") ? 2 : 8;
        return Optional.of(new BigInteger(digits.replaceFirst("0[xob]", ""), radix));
      }
      return DECIMAL.matcher(text).matches()
          ? Optional.of(new BigDecimal(digits).toBigIntegerExact())
          : Optional.empty();
    } catch (ArithmeticException | NumberFormatException e) {
      return Optional.empty();
    }
  }
}
