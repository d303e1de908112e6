package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.Gap;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Base64;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that say how a received message is written to standard output. */
final class MessageFormat {
  @Option(names = "--no-newline", description = "Write no LF after a message.")
  private boolean noNewline;

  @Option(names = "--show-topic", description = "Write the topic and a space before a message.")
  private boolean showTopic;

  @Option(names = "--json", description = "Write each message, and each gap, as a line of JSON.")
  private boolean json;

  /** The launcher sets this, since the JDK cannot ask about standard output alone. */
  private final boolean toTerminal;

  private ByteBuffer line = ByteBuffer.allocate(0);

  MessageFormat() {
    this(Boolean.getBoolean("kerncast.terminal"));
  }

  MessageFormat(boolean toTerminal) {
    this.toTerminal = toTerminal;
  }

  /**
   * Writes the message with one call, so that the output of several commands does not mix.
   *
   * @param topic null for a raw datagram
   */
  void write(@Nullable String topic, ByteBuffer payload, OutputStream out) throws IOException {
    if (json) {
      writeLine("", UTF_8.encode(toJson(topic, payload)), out);
      return;
    }
    String prefix = showTopic && topic != null ? topic + " " : "";
    if (toTerminal) {
      String text = prefix + UTF_8.decode(payload);
      writeLine("", UTF_8.encode(text.replaceAll("[\\p{Cc}&&[^\t\n]]", "?")), out);
    } else {
      writeLine(prefix, payload, out);
    }
  }

  /** Only JSON has a way to tell a gap from a message. */
  void write(Gap gap, OutputStream out) throws IOException {
    if (json) {
      writeLine("", UTF_8.encode(toJson(gap)), out);
    }
  }

  private void writeLine(String prefix, ByteBuffer rest, OutputStream out) throws IOException {
    byte[] head = prefix.getBytes(UTF_8);
    int size = head.length + rest.remaining() + 1;
    line = size > line.capacity() ? ByteBuffer.allocate(size) : line.clear();
    line.put(head).put(rest).put((byte) '\n');
    out.write(line.array(), 0, noNewline ? size - 1 : size);
  }

  private static String toJson(@Nullable String topic, ByteBuffer payload) {
    return JsonLine.of(
        json -> {
          json.writeStringField("topic", topic);
          try {
            json.writeStringField(
                "text", UTF_8.newDecoder().decode(payload.duplicate()).toString());
          } catch (CharacterCodingException notText) {
            json.writeStringField(
                "base64", UTF_8.decode(Base64.getEncoder().encode(payload)).toString());
          }
        });
  }

  private static String toJson(Gap gap) {
    return JsonLine.of(
        json -> {
          json.writeStringField("topic", gap.topic());
          json.writeFieldName("lost");
          if (gap.messages() == Gap.UNKNOWN) {
            json.writeNull();
          } else {
            json.writeNumber(gap.messages());
          }
        });
  }
}
