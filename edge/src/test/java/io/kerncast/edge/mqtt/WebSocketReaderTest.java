package io.kerncast.edge.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.websocketx.PongWebSocketFrame;
import java.util.HexFormat;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class WebSocketReaderTest {
  private final EmbeddedChannel channel = new EmbeddedChannel(new WebSocketReader());

  private String feed(String hex, int step) {
    byte[] bytes = HexFormat.of().parseHex(hex.replace(" ", ""));
    for (int at = 0; at < bytes.length; at += step) {
      channel.writeInbound(Unpooled.wrappedBuffer(bytes, at, Math.min(step, bytes.length - at)));
    }
    return channel.inboundMessages().stream()
        .map(each -> ((ByteBuf) each).toString(UTF_8))
        .collect(Collectors.joining());
  }

  /** "Hello" is masked as in section 5.7 of RFC 6455. */
  @ParameterizedTest
  @ValueSource(ints = {1, 3, 100})
  void fragmentsAndPingsAreReadHoweverTcpCutsThem(int step) {
    String frames =
        "02 85 37fa213d 7f9f4d5158"
            + "89 81 00000000 70"
            + "00 80 00000000"
            + "80 fe 0001 00000000 21";
    assertThat(feed(frames, step)).isEqualTo("Hello!");
    assertThat(channel.<PongWebSocketFrame>readOutbound().content().toString(UTF_8)).isEqualTo("p");
  }

  @Test
  void aHugeFrameIsPassedOnBeforeItIsWhole() {
    assertThat(feed("82 ff 0000000100000000 00000000 6d", 100)).isEqualTo("m");
  }

  @Test
  void aCloseFrameClosesTheConnection() {
    assertThat(feed("88 80 00000000 82 81 00000000 6d", 100)).isEmpty();
    assertThat(channel.isOpen()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "81 80 00000000, binary frames",
    "82 00, not masked",
    "c2 80, reserved bits",
    "89 fe 0080 00000000, too long",
    "82 ff 8000000000000000 00000000, too long"
  })
  void aBadFrameIsNamed(String frame, String cause) {
    assertThatThrownBy(() -> feed(frame, 100)).hasMessageContaining(cause);
  }
}
