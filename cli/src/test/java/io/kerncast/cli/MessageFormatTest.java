package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.Gap;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;

class MessageFormatTest {
  private static final String ESCAPES = "é\t\033[2J\u009b\"\n";

  private final ByteArrayOutputStream out = new ByteArrayOutputStream();

  private static MessageFormat format(boolean toTerminal, String... options) {
    return CommandLine.populateCommand(new MessageFormat(toTerminal), options);
  }

  @Test
  void aPipeGetsTheBytesUnchanged() throws IOException {
    format(false, "--show-topic").write("t", UTF_8.encode(ESCAPES), out);
    assertThat(out.toString(UTF_8)).isEqualTo("t " + ESCAPES + "\n");
  }

  @Test
  void aTerminalGetsNoControlCharactersButTabAndLineFeed() throws IOException {
    format(true, "--show-topic").write("t\u009b", UTF_8.encode(ESCAPES), out);
    assertThat(out.toString(UTF_8)).isEqualTo("t? é\t?[2J?\"\n\n");
  }

  @Test
  void jsonHoldsTextOrElseBase64() throws IOException {
    MessageFormat json = format(false, "--json");
    json.write("t", UTF_8.encode(ESCAPES), out);
    json.write(null, ByteBuffer.wrap(new byte[] {9, 'a', (byte) 0xff}).position(1), out);
    assertThat(out.toString(UTF_8).lines())
        .containsExactly(
            "{\"topic\":\"t\",\"text\":\"\\u00E9\\t\\u001B[2J\\u009B\\\"\\n\"}",
            "{\"topic\":null,\"base64\":\"Yf8=\"}");
  }

  @Test
  void onlyJsonHasALineForAGap() throws IOException {
    format(false).write(new Gap("t", 1, false), out);
    format(false, "--json").write(new Gap("t", 2, false), out);
    format(false, "--json").write(new Gap("t", Gap.UNKNOWN, false), out);
    assertThat(out.toString(UTF_8).lines())
        .containsExactly("{\"topic\":\"t\",\"lost\":2}", "{\"topic\":\"t\",\"lost\":null}");
  }
}
