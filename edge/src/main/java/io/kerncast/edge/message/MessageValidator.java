package io.kerncast.edge.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.BitSet;

/**
 * Checks a message from another edge, which this edge's MQTT decoder has not seen. An invalid one
 * would make its subscribers disconnect.
 */
public final class MessageValidator {
  private static final int PAYLOAD_FORMAT = 0x01;
  private static final int CONTENT_TYPE = 0x03;
  private static final int RESPONSE_TOPIC = 0x08;
  private static final int CORRELATION_DATA = 0x09;
  private static final int USER_PROPERTY = 0x26;

  private MessageValidator() {}

  public static boolean isValid(ApplicationMessage message) {
    return MqttTopics.isTopic(message.topic())
        && !MqttTopics.isInternal(message.topic())
        && message.topicBytes().length <= 0xFFFF
        && areValid(ByteBuffer.wrap(message.properties()));
  }

  private static boolean areValid(ByteBuffer properties) {
    BitSet seen = new BitSet();
    try {
      while (properties.hasRemaining()) {
        int id = properties.get();
        boolean isValid =
            switch (id) {
              case PAYLOAD_FORMAT -> (properties.get() & ~1) == 0;
              case CONTENT_TYPE -> text(properties).indexOf(0) < 0;
              case RESPONSE_TOPIC -> MqttTopics.isTopic(text(properties));
              case CORRELATION_DATA -> field(properties).position() == 0;
              case USER_PROPERTY -> (text(properties) + text(properties)).indexOf(0) < 0;
              default -> false;
            };
        if (!isValid || (id != USER_PROPERTY && seen.get(id))) {
          return false;
        }
        seen.set(id);
      }
      return true;
    } catch (CharacterCodingException | RuntimeException pastTheEnd) {
      return false;
    }
  }

  private static String text(ByteBuffer from) throws CharacterCodingException {
    return UTF_8.newDecoder().decode(field(from)).toString();
  }

  private static ByteBuffer field(ByteBuffer from) {
    int length = from.getChar();
    ByteBuffer field = from.slice(from.position(), length);
    from.position(from.position() + length);
    return field;
  }
}
