package io.kerncast.edge.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttSubscriptionOption;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PacketDecoderTest {
  private static final String LONG_PAIR = "26 0001 6b 0096" + "76".repeat(150);
  private static final String V31 = "0006 4d5149736470 03";

  private final PacketDecoder decoder = new PacketDecoder();

  private static String counted(String hex) {
    int length = hex.replace(" ", "").length() / 2;
    return (length < 128
            ? "%02x".formatted(length)
            : "%02x%02x".formatted(length % 128 + 128, length / 128))
        + hex;
  }

  private MqttMessage decode(String first, String body) throws ProtocolViolation {
    return decoder.decode(
        Unpooled.wrappedBuffer(HexFormat.of().parseHex((first + counted(body)).replace(" ", ""))));
  }

  private static long number(MqttProperties properties, MqttPropertyType type) {
    return new InboundProperties(properties).number(type, -1);
  }

  @Test
  void aShortPropertyAfterALongOneIsReadInEveryKindOfPacket() throws ProtocolViolation {
    var connect =
        (MqttConnectMessage)
            decode(
                "10",
                "0004 4d515454 05 06 0000"
                    + counted(LONG_PAIR + "1701")
                    + "000163"
                    + counted(LONG_PAIR + "0101")
                    + "000177 00016d");
    assertThat(
            number(
                connect.variableHeader().properties(),
                MqttPropertyType.REQUEST_PROBLEM_INFORMATION))
        .isOne();
    assertThat(ConnectRequest.of(connect).will().message().properties()).contains(1, 1);

    var subscribe =
        (MqttSubscribeMessage) decode("82", "0001" + counted(LONG_PAIR + "0b07") + "000174 01");
    assertThat(
            number(
                subscribe.idAndPropertiesVariableHeader().properties(),
                MqttPropertyType.SUBSCRIPTION_IDENTIFIER))
        .isEqualTo(7);

    var publish = (MqttPublishMessage) decode("30", "000174" + counted(LONG_PAIR + "0101") + "6d");
    assertThat(publish.payload().toString(UTF_8)).isEqualTo("m");
  }

  @Test
  void aWillsTopicMayBeAsLongAsAnyOther() throws ProtocolViolation {
    ByteBuf packet =
        Unpooled.buffer().writeBytes(HexFormat.of().parseHex("10ceb80200044d515454040600000000"));
    packet.writeShort(39_998).writeBytes("w".repeat(39_998).getBytes(UTF_8)).writeShort(0);
    assertThat(
            ConnectRequest.of((MqttConnectMessage) decoder.decode(packet)).will().message().topic())
        .hasSize(39_998);
  }

  @ParameterizedTest
  @CsvSource({"0004 4d515454 84, true", "0006 4d5149736470 83, true", "0004 4d515454 04, false"})
  void aBridgeSubscribesWithNoLocalAndRetainAsPublished(String protocol, boolean isBridge)
      throws ProtocolViolation {
    decode("10", protocol + "02 0000 000163");
    MqttSubscriptionOption option =
        ((MqttSubscribeMessage) decode("82", "0001 000174 01"))
            .payload()
            .topicSubscriptions()
            .getFirst()
            .option();
    assertThat(List.of(option.isNoLocal(), option.isRetainAsPublished())).containsOnly(isBridge);
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource({
    "a resent SUBSCRIBE, 8a, 0001 000174 01", "a resent UNSUBSCRIBE, aa, 0001 000174",
        "a resent PUBREL, 6a, 0001",
    "unused bits of PUBACK, 42, 0001", "unused bits of a filter, 82, 0001 000174 f1",
        "DUP at QoS 0, 38, 000174"
  })
  void mqtt31AllowsWhatLaterVersionsForbid(String what, String first, String body)
      throws ProtocolViolation {
    decode("10", V31 + "02 0000 000163");
    assertThat(decode(first, body).fixedHeader().messageType().value())
        .as(what)
        .isEqualTo(Integer.parseInt(first, 16) >> 4);
    decode("10", "0004 4d515454 04 02 0000 000163");
    assertThatThrownBy(() -> decode(first, body)).isInstanceOf(ProtocolViolation.class);
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource({
    "a missing user name, c2, ''",
    "a missing password, c2, 000175",
    "unused flags, 2b, ''"
  })
  void anMqtt31ConnectMayHave(String what, String flags, String rest) throws ProtocolViolation {
    var connect = (MqttConnectMessage) decode("10", V31 + flags + "0000 000163" + rest);
    assertThat(ConnectRequest.of(connect).clientId()).as(what).isEqualTo("c");
    assertThat(connect.payload().userName()).isEqualTo(rest.isEmpty() ? null : "u");
  }
}
