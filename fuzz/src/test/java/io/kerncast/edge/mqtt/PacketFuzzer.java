package io.kerncast.edge.mqtt;

import static io.kerncast.fuzz.Bytes.chars;
import static io.kerncast.fuzz.Bytes.utf8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MessageValidator;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.fuzz.Bytes;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;
import java.util.ArrayList;
import java.util.List;

/** All that an MQTT client sends, taken apart as {@link MqttConnection} does it. */
public final class PacketFuzzer {
  private static final MqttLimits LIMITS = new MqttLimits(1, 16_000, 1, 1, 1, 1 << 20);

  private final MemoryPool memory = LIMITS.intakePool();
  private final PacketFramer framer =
      new PacketFramer(new IntakeAllocator(memory, Runnable::run), () -> {});
  private final PacketDecoder decoder = new PacketDecoder();

  private final List<String> transcript = new ArrayList<>();

  private PacketFuzzer() {}

  public static List<byte[]> seeds() {
    String properties = "\1\1" + "\2\0\0\0\11" + "\3\0\1t\10\0\1r\11\0\1c&\0\1k\0\1v";
    String will = field("will") + field("gone") + field("user") + field("secret");
    String connect3 = packet(0x10, field("MQTT") + "\4\316\0\11" + field("id") + will);
    String connect5 =
        packet(
            0x10,
            field("MQTT")
                + "\5\316\0\11"
                + sized("!\0\7")
                + field("id")
                + sized(properties)
                + will);
    String ends = packet(0x62, "\0\1") + packet(0xc0, "") + packet(0xe0, "");
    return Bytes.ofEach(
        connect3 + packet(0x32, field(utf8("ä/\uFFFD")) + "\0\1m") + ends,
        connect3 + packet(0x82, "\0\1" + field("a/#") + "\1" + field("b") + "\2"),
        connect3 + packet(0xa2, "\0\1" + field("a/#")) + packet(0x40, "\0\1"),
        connect3 + packet(0x30, field("a") + "m".repeat(PacketFramer.READ_BYTES)) + ends,
        connect5 + packet(0x35, field("a") + "\0\1" + sized(properties + "#\0\1") + "m") + ends,
        connect5 + packet(0x30, field("a") + sized("\11" + field("c".repeat(130)) + "\1\1") + "m"),
        connect5 + packet(0x30, field("a\377") + sized("\11" + field(utf8("\uFFFD"))) + "m"),
        connect5 + packet(0x82, "\0\1" + sized("\13\7") + field("a/+") + "\55"),
        connect5 + packet(0x50, "\0\1\200\0") + packet(0xe0, "\4" + sized("\21\0\0\0\1")));
  }

  private static String packet(int first, String body) {
    return (char) first + sized(body);
  }

  private static String sized(String body) {
    int length = body.length();
    return (length < 128
            ? "" + (char) length
            : (char) (length % 128 + 128) + "" + (char) (length / 128))
        + body;
  }

  private static String field(String bytes) {
    return (char) (bytes.length() >> 8) + "" + (char) (bytes.length() & 0xff) + bytes;
  }

  public static void fuzzerTestOneInput(byte[] input) {
    assertThat(new PacketFuzzer().read(input, 1 + input.length / 50))
        .as("the packets, however TCP cuts them")
        .isEqualTo(new PacketFuzzer().read(input, PacketFramer.READ_BYTES));
  }

  private List<String> read(byte[] input, int step) {
    try {
      for (int at = 0; at < input.length; at += step) {
        framer.append(Unpooled.wrappedBuffer(input, at, Math.min(step, input.length - at)));
        takePackets();
      }
    } catch (ProtocolViolation e) {
      transcript.add(e.reason().name());
    }

    framer.clear();
    assertThat(memory.used()).as("the intake's memory").isZero();
    return transcript;
  }

  private void takePackets() throws ProtocolViolation {
    for (int type; (type = framer.nextType()) >= 0; ) {
      boolean isConnect = type == MqttMessageType.CONNECT.value();
      ProtocolViolation.require(
          isConnect == transcript.isEmpty(), CloseReason.PROTOCOL_ERROR, "CONNECT");
      if (!framer.hasPacket(LIMITS.packetBytes())) {
        return;
      }
      ByteBuf bytes = framer.take();
      String sent = chars(ByteBufUtil.getBytes(bytes));
      MqttMessage packet = decoder.decode(bytes);
      assertThat(packet.fixedHeader().messageType().value()).isEqualTo(type);
      check(packet, sent);
      transcript.add(sent);
    }
  }

  private void check(MqttMessage packet, String sent) throws ProtocolViolation {
    switch (packet) {
      case MqttConnectMessage connect -> {
        ConnectRequest request = ConnectRequest.of(connect);
        assertThat(request.version() == 5).isEqualTo(decoder.isVersion5());
        assertUnaltered(connect.payload().clientIdentifier(), sent);
        if (request.will() != null) {
          check(request.will().message(), sent);
        }
      }
      case MqttPublishMessage publish -> {
        byte[] payload = ByteBufUtil.getBytes(publish.payload());
        assertThat(chars(payload)).isEqualTo(payloadOf(sent));
        check(
            InboundProperties.of(
                    publish.variableHeader().properties(),
                    InboundProperties.ofMessage(MqttPropertyType.TOPIC_ALIAS))
                .message(publish.variableHeader().topicName(), payload, 0, false, 0),
            sent);
      }
      case MqttSubscribeMessage subscribe ->
          subscribe
              .payload()
              .topicSubscriptions()
              .forEach(each -> assertUnaltered(each.topicFilter(), sent));
      case MqttUnsubscribeMessage unsubscribe ->
          unsubscribe.payload().topics().forEach(each -> assertUnaltered(each, sent));
      default -> {}
    }
  }

  private static void check(ApplicationMessage message, String sent) {
    assertUnaltered(message.topic(), sent);
    if (!message.topic().isEmpty() && !MqttTopics.isInternal(message.topic())) {
      assertThat(MessageValidator.isValid(message)).as("another edge would take it").isTrue();
    }
  }

  private static void assertUnaltered(String text, String sent) {
    assertThat(sent).contains(field(utf8(text)));
  }

  /** By the standard, and without Netty. */
  private String payloadOf(String publish) {
    int at = 1;
    while (publish.charAt(at) >= 128) {
      at++;
    }
    at += 3 + 256 * publish.charAt(at + 1) + publish.charAt(at + 2);
    at += (publish.charAt(0) & 6) == 0 ? 0 : 2;
    int properties = 0;
    for (int shift = 0, digit = 128; decoder.isVersion5() && digit >= 128; shift += 7) {
      digit = publish.charAt(at++);
      properties |= (digit & 127) << shift;
    }
    return publish.substring(at + properties);
  }
}
