package io.kerncast.edge.peer;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.fuzz.Bytes;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;

/** The bodies of the messages that one edge sends to another, which any publisher can imitate. */
public final class PeerFuzzer {
  private static final ApplicationMessage CONTENT =
      new ApplicationMessage(
          "t", new byte[1], 1, false, ApplicationMessage.NO_PROPERTIES, ApplicationMessage.NEVER);

  private PeerFuzzer() {}

  public static List<byte[]> seeds() {
    String number = "\0\0\0\0\0\0\3\7";
    return Bytes.ofEach(
        "\5" + number + number + "\1\0\1c",
        "\7" + number.repeat(6) + "\0\3a/#\1\0\0\0\7",
        "\11" + number + "\0\0\0\1\1\12\0\1\0\0\0\7",
        "\12" + number + "\0\0\0\1\0\7",
        "\17" + number + "\1\0\12$share/g/t");
  }

  /** Each is refused, or survives being written and read again. */
  public static void fuzzerTestOneInput(byte[] input) {
    decode(ByteBuffer.wrap(input))
        .ifPresent(message -> assertThat(decode(PeerCodec.encode(message))).contains(message));
  }

  private static Optional<PeerMessage> decode(ByteBuffer body) {
    return PeerCodec.decode(new BridgeMessage.Direct(1, 2, body, Optional.of(CONTENT)));
  }
}
