package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class LineReaderTest {
  private static List<String> lines(String text, int limit) throws IOException {
    LineReader reader = new LineReader(new ByteArrayInputStream(text.getBytes(UTF_8)), limit);
    List<String> lines = new ArrayList<>();
    for (ByteBuffer line; (line = reader.readLine()) != null; ) {
      lines.add(UTF_8.decode(line).toString());
    }
    return lines;
  }

  @Test
  void linesOfAnyLengthComeWholeWithOrWithoutALastLineFeed() throws IOException {
    List<String> lines = List.of("a\r", "", "b".repeat(65_531), "", "c".repeat(300_000), "d");
    assertThat(lines(String.join("\n", lines), 300_000)).isEqualTo(lines);
    assertThat(lines(String.join("\n", lines) + "\n", 300_000)).isEqualTo(lines);
    assertThat(lines("", 10)).isEmpty();
  }

  @Test
  void aLineAboveTheLimitIsCutOneBytePastIt() throws IOException {
    assertThat(lines("abcdefg\n", 3).getFirst()).isEqualTo("abcd");
  }
}
