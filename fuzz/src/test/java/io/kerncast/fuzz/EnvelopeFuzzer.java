package io.kerncast.fuzz;

import static io.kerncast.fuzz.Bytes.chars;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.TopicName;
import io.kerncast.edge.bridge.BridgeMessage;
import java.nio.ByteBuffer;
import java.util.List;

/** What edges say to each other, which anyone who may publish can imitate. */
public final class EnvelopeFuzzer {
  private EnvelopeFuzzer() {}

  static List<byte[]> seeds() {
    String number = "\0\0\0\0\0\0\3\7";
    String properties = "\1\1" + "\3\0\1t" + "\10\0\1r" + "\11\0\1c" + "&\0\1k\0\1v";
    String message =
        "\5" + number + "\0\3a/b\0\0\0" + (char) properties.length() + properties + "m";
    return Bytes.ofEach(
        "\1" + message,
        "\2" + number + message,
        "\3" + number + "a/+/#",
        "\4" + number + "a/b",
        "\5" + number + number + "\0\0\0\11\2" + number + message,
        "\6" + number,
        "\4" + number + "a\377",
        "\1" + message.replace("a/b", "a/\377"));
  }

  public static void fuzzerTestOneInput(byte[] input) {
    BridgeMessage message = BridgeMessage.decode(ByteBuffer.wrap(input), 0).orElse(null);
    if (message == null) {
      return;
    }
    assertThat(TopicName.problem(message.brokerTopic())).isEmpty();
    byte[] expected = input.clone();
    // A message's spare flags are for later releases, and are skipped.
    switch (message) {
      case BridgeMessage.Publish _ -> expected[1] &= 15;
      case BridgeMessage.RetainedReply _ -> expected[9] &= 7;
      case BridgeMessage.Direct direct when direct.message().isPresent() ->
          expected[21 + direct.body().remaining()] &= 7;
      default -> {}
    }
    assertThat(chars(message.encode(0))).isEqualTo(chars(expected));
  }
}
