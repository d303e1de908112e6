package io.kerncast.edge.bridge;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.message.ApplicationMessage;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Edges of different releases meet, so these bytes must not change. */
class BridgeMessageTest {
  private static final String HEAD = "01 00 7fffffffffffffff";

  private static ByteBuffer bytes(String hex) {
    return ByteBuffer.wrap(HexFormat.of().parseHex(hex.replace(" ", "")));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "01 06 00000000000003e8 000174 00000002 0101 6d",
        "02 0000000000000007 05 7fffffffffffffff 000174 00000000",
        "03 0000000000000007 742f23",
        "04 0000000000000009 74",
        "01 09 7fffffffffffffff 000174 00000000",
        "05 0000000000000001 0000000000000002 00000001 ff",
        "05 0000000000000001 0000000000000002 00000001 ff 01 00000000000003e8 000174 00000000 6d",
        "06 0000000000000001 00",
        "06 0000000000000001 01"
      })
  void eachKindIsWrittenAsItIsRead(String hex) {
    assertThat(BridgeMessage.decode(bytes(hex), 5000).orElseThrow().encode(5000))
        .isEqualTo(bytes(hex));
  }

  @Test
  void anExpiryIsCarriedAsTheTimeThatRemains() {
    ApplicationMessage sent =
        new ApplicationMessage("t", new byte[] {'m'}, 2, true, new byte[] {1, 1}, 6000);
    ByteBuffer wire = new BridgeMessage.Publish(sent).encode(5000);
    assertThat(wire).isEqualTo(bytes("01 06 00000000000003e8 000174 00000002 0101 6d"));
    BridgeMessage.Publish got =
        (BridgeMessage.Publish) BridgeMessage.decode(wire, 90_000).orElseThrow();
    assertThat(got.message().expiresAtMillis()).isEqualTo(91_000);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "05 0000000000000007 74",
        "07 0000000000000007 74",
        "03 0000000000000007 2374",
        "04 0000000000000009 23",
        "01 03 7fffffffffffffff 000174 00000000",
        HEAD + "000123 00000000",
        HEAD + "000a246b65726e636173742f 00000000",
        HEAD + "000174 7fffffff",
        HEAD + "000174 ffffffff",
        HEAD + "000174 00000003 230001",
        HEAD + "000174 00000004 01010101",
        HEAD + "000174 00000004 030001ff",
        HEAD + "000174 00000003 090001"
      })
  void whatASubscriberCouldNotReadIsRefused(String hex) {
    assertThat(BridgeMessage.decode(bytes(hex), 0)).isEqualTo(Optional.empty());
  }
}
