package io.kerncast.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Fills the {@code {{name}}} blanks of a resource in this package. */
final class Template {
  private static final Pattern BLANK = Pattern.compile("\\{\\{(\\w+)}}");

  private Template() {}

  static String fill(String resource, Map<String, ?> values) {
    try (InputStream stream = Template.class.getResourceAsStream(resource)) {
      String text = new String(Objects.requireNonNull(stream, resource).readAllBytes(), UTF_8);
      return BLANK
          .matcher(text)
          .replaceAll(
              blank ->
                  Matcher.quoteReplacement(
                      Objects.requireNonNull(values.get(blank.group(1)), blank.group())
                          .toString()));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
