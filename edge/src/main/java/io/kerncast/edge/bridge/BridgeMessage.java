package io.kerncast.edge.bridge;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MessageValidator;
import io.kerncast.edge.message.MqttTopics;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.Optional;

/**
 * A message from one edge to the others, sent in a stream through the kernel broker. Edges of
 * different releases meet, so a new layout needs a new kind.
 *
 * <pre>
 * Publish          1 | message
 * RetainedReply    2 | request id (8) | message
 * RetainedRequest  3 | request id (8) | filter
 * RetainedUpdate   4 | version (8) | topic
 * </pre>
 *
 * <p>A message's expiry is sent as the milliseconds that remain, since the edges' clocks may
 * differ.
 */
public sealed interface BridgeMessage {
  /** A message that a client has just published. */
  record Publish(ApplicationMessage message) implements BridgeMessage {}

  /** A retained message, for the one subscription that asked. */
  record RetainedReply(ApplicationMessage message, long requestId) implements BridgeMessage {}

  /** Asks for the retained messages that match. */
  record RetainedRequest(String filter, long requestId) implements BridgeMessage {}

  /** Says that the topic's retained message was set or removed, which voids lower versions. */
  record RetainedUpdate(String topic, long version) implements BridgeMessage {}

  /** The topic under which it is sent through the kernel broker. */
  default String brokerTopic() {
    return switch (this) {
      case Publish(ApplicationMessage message) -> TopicMapping.brokerTopicOf(message.topic());
      case RetainedReply(ApplicationMessage message, _) ->
          TopicMapping.brokerTopicOf(message.topic());
      case RetainedRequest _, RetainedUpdate _ -> TopicMapping.RETAINED;
    };
  }

  /** An estimate of its memory. */
  default int memoryBytes() {
    return switch (this) {
      case Publish(ApplicationMessage message) -> message.memoryBytes();
      case RetainedReply(ApplicationMessage message, _) -> message.memoryBytes();
      case RetainedRequest(String filter, _) -> 128 + 2 * filter.length();
      case RetainedUpdate(String topic, _) -> 128 + 2 * topic.length();
    };
  }

  default ByteBuffer encode(long nowMillis) {
    return switch (this) {
      case Publish(ApplicationMessage message) ->
          message.withExpiryShifted(-nowMillis).encode(allocate(1, message.encodedBytes())).flip();
      case RetainedReply(ApplicationMessage message, long requestId) ->
          message
              .withExpiryShifted(-nowMillis)
              .encode(allocate(2, 8 + message.encodedBytes()).putLong(requestId))
              .flip();
      case RetainedRequest(String filter, long number) -> encodeNumberAndText(3, number, filter);
      case RetainedUpdate(String topic, long version) -> encodeNumberAndText(4, version, topic);
    };
  }

  private static ByteBuffer allocate(int kind, int bytes) {
    return ByteBuffer.allocate(1 + bytes).put((byte) kind);
  }

  private static ByteBuffer encodeNumberAndText(int kind, long number, String text) {
    byte[] bytes = text.getBytes(UTF_8);
    return allocate(kind, 8 + bytes.length).putLong(number).put(bytes).flip();
  }

  /** Returns empty if the bytes are malformed or of an unknown kind. */
  static Optional<BridgeMessage> decode(ByteBuffer from, long nowMillis) {
    try {
      int kind = from.get();
      long number = kind == 1 ? 0 : from.getLong();
      return switch (kind) {
        case 1 -> message(from, nowMillis).map(Publish::new);
        case 2 -> message(from, nowMillis).map(message -> new RetainedReply(message, number));
        case 3 ->
            text(from)
                .filter(MqttTopics::isFilter)
                .map(filter -> new RetainedRequest(filter, number));
        case 4 ->
            text(from).filter(MqttTopics::isTopic).map(topic -> new RetainedUpdate(topic, number));
        default -> Optional.empty();
      };
    } catch (BufferUnderflowException | IllegalArgumentException e) {
      return Optional.empty();
    }
  }

  private static Optional<ApplicationMessage> message(ByteBuffer from, long nowMillis) {
    return Optional.of(ApplicationMessage.decode(from).withExpiryShifted(nowMillis))
        .filter(MessageValidator::isValid);
  }

  private static Optional<String> text(ByteBuffer from) {
    if (from.remaining() > 0xFFFF) {
      return Optional.empty();
    }
    byte[] bytes = new byte[from.remaining()];
    from.get(bytes);
    return Optional.of(MqttTopics.decode(bytes));
  }
}
