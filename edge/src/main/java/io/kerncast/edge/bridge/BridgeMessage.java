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
 * Direct           5 | from (8) | to (8) | length (4), body [ | message ]
 * Hello            6 | from (8) | restricts all (1)
 * </pre>
 *
 * <p>A message's expiry is sent as the milliseconds that remain, since the edges' clocks may
 * differ.
 */
public sealed interface BridgeMessage {
  /**
   * A message that a client has just published.
   *
   * @param isAssigned whether its edge has already given it to the shared subscriptions
   */
  record Publish(ApplicationMessage message, boolean isAssigned) implements BridgeMessage {
    /** A spare bit of the message's first byte, which earlier releases skip. */
    private static final int ASSIGNED = 8;

    public Publish(ApplicationMessage message) {
      this(message, false);
    }
  }

  /** A retained message, for the one subscription that asked. */
  record RetainedReply(ApplicationMessage message, long requestId) implements BridgeMessage {}

  /** Asks for the retained messages that match. */
  record RetainedRequest(String filter, long requestId) implements BridgeMessage {}

  /** Says that the topic's retained message was set or removed, which voids lower versions. */
  record RetainedUpdate(String topic, long version) implements BridgeMessage {}

  /** For one other edge. The package {@code peer} writes and reads the body. */
  record Direct(long from, long to, ByteBuffer body, Optional<ApplicationMessage> message)
      implements BridgeMessage {}

  /**
   * Says that an edge is alive.
   *
   * @param restrictsAll whether it takes clients' messages only under their own topics
   */
  record Hello(long from, boolean restrictsAll) implements BridgeMessage {
    public Hello(long from) {
      this(from, false);
    }
  }

  /** The client's message that it carries. */
  default Optional<ApplicationMessage> content() {
    return switch (this) {
      case Publish publish -> Optional.of(publish.message());
      case RetainedReply reply -> Optional.of(reply.message());
      case Direct direct -> direct.message();
      case RetainedRequest _, RetainedUpdate _, Hello _ -> Optional.empty();
    };
  }

  /** Its own topic at the kernel broker: the one whose access lists apply to it. */
  default String brokerTopic() {
    ApplicationMessage content = content().orElse(null);
    if (content != null) {
      return TopicMapping.brokerTopicOf(content.topic());
    }
    return switch (this) {
      case Direct direct -> TopicMapping.inboxOf(direct.to());
      case Hello _ -> TopicMapping.HELLO;
      default -> TopicMapping.RETAINED;
    };
  }

  /** An estimate of its memory. */
  default int memoryBytes() {
    int content = content().map(ApplicationMessage::memoryBytes).orElse(128);
    return switch (this) {
      case Publish _, RetainedReply _, Hello _ -> content;
      case RetainedRequest(String filter, _) -> content + 2 * filter.length();
      case RetainedUpdate(String topic, _) -> content + 2 * topic.length();
      case Direct direct -> content + direct.body().remaining();
    };
  }

  default ByteBuffer encode(long nowMillis) {
    return switch (this) {
      case Publish(ApplicationMessage message, boolean isAssigned) -> {
        ByteBuffer bytes =
            message.withExpiryShifted(-nowMillis).encode(allocate(1, message.encodedBytes()));
        yield bytes.put(1, (byte) (bytes.get(1) | (isAssigned ? Publish.ASSIGNED : 0))).flip();
      }
      case Direct(long from, long to, ByteBuffer body, Optional<ApplicationMessage> message) -> {
        int size = 20 + body.remaining() + message.map(ApplicationMessage::encodedBytes).orElse(0);
        ByteBuffer bytes =
            allocate(5, size)
                .putLong(from)
                .putLong(to)
                .putInt(body.remaining())
                .put(body.duplicate());
        message.ifPresent(each -> each.withExpiryShifted(-nowMillis).encode(bytes));
        yield bytes.flip();
      }
      case Hello(long from, boolean restrictsAll) ->
          allocate(6, 9).putLong(from).put((byte) (restrictsAll ? 1 : 0)).flip();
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
        case 1 -> {
          boolean isAssigned = (from.duplicate().get() & Publish.ASSIGNED) != 0;
          yield message(from, nowMillis).map(message -> new Publish(message, isAssigned));
        }
        case 2 -> message(from, nowMillis).map(message -> new RetainedReply(message, number));
        case 3 ->
            text(from)
                .filter(MqttTopics::isFilter)
                .map(filter -> new RetainedRequest(filter, number));
        case 4 ->
            text(from).filter(MqttTopics::isTopic).map(topic -> new RetainedUpdate(topic, number));
        case 5 -> direct(number, from, nowMillis);
        case 6 -> {
          int flag = from.get();
          yield from.hasRemaining() || (flag & ~1) != 0
              ? Optional.empty()
              : Optional.of(new Hello(number, flag == 1));
        }
        default -> Optional.empty();
      };
    } catch (BufferUnderflowException | IllegalArgumentException e) {
      return Optional.empty();
    }
  }

  private static Optional<BridgeMessage> direct(long sender, ByteBuffer from, long nowMillis) {
    long to = from.getLong();
    ByteBuffer body = ByteBuffer.wrap(ApplicationMessage.readBytes(from, from.getInt()));
    return from.hasRemaining()
        ? message(from, nowMillis)
            .map(message -> new Direct(sender, to, body, Optional.of(message)))
        : Optional.of(new Direct(sender, to, body, Optional.empty()));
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
