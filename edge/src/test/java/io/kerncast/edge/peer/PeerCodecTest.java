package io.kerncast.edge.peer;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.fixtures.InMemoryEdge;
import io.kerncast.edge.message.ApplicationMessage;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.Optional;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Edges of different releases meet, so these bytes must not change. */
class PeerCodecTest {
  private static final String ID = " 0000000000000007 ";
  private static final String GROUP = "000a 2473686172652f672f74";
  private static final ApplicationMessage CONTENT =
      InMemoryEdge.message("t", "m", 1, false, ApplicationMessage.NEVER);

  private static ByteBuffer bytes(String hex) {
    return ByteBuffer.wrap(HexFormat.of().parseHex(hex.replace(" ", "")));
  }

  private static Optional<PeerMessage> decode(String hex) {
    return PeerCodec.decode(new BridgeMessage.Direct(1, 2, bytes(hex), Optional.of(CONTENT)));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "01" + ID,
        "02" + ID,
        "03" + ID,
        "04 0000000000000000",
        "05" + ID + ID + "01 000163",
        "06" + ID + ID,
        "07" + ID + ID + ID + ID + ID + ID + "000174 0d 00000009",
        "08" + ID + ID + "000163",
        "09" + ID + "00000003 01 0a 0102 00000009",
        "0a" + ID + "00000003 0001 ffff",
        "0b" + ID + "000163",
        "0c" + ID + "000163",
        "0d" + ID + "01 000163",
        "0e 00000001 00000002" + GROUP,
        "0f" + ID + "01" + GROUP,
        "10" + ID
      })
  void eachKindIsWrittenAsItIsRead(String hex) {
    assertThat(PeerCodec.encode(decode(hex).orElseThrow())).isEqualTo(bytes(hex));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "11" + ID,
        "05" + ID + ID + "03 000163",
        "05" + ID + ID + "01 00ff63",
        "06" + ID + "ffffffffffffffff",
        "07" + ID + ID + ID + ID + ID + ID + "00022374 01 00000000",
        "07" + ID + ID + ID + ID + ID + ID + "000174 03 00000000",
        "09" + ID + "00000003 01 00 0102",
        "09" + ID + "00000003 01 01 0000",
        "09" + ID + "00000003 01 12 0102",
        "0e ffffffff 00000002" + GROUP,
        "0e 00000001 00000002 000174"
      })
  void whatWouldDamageASessionIsRefused(String hex) {
    assertThat(decode(hex)).isEmpty();
  }
}
