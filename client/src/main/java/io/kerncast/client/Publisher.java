package io.kerncast.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.stream.StreamEnvelope;
import io.kerncast.client.stream.StreamGroup;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Publishes to any topics with one {@link Guarantee}, from any thread. Order holds within a topic.
 * A topic is a name or {@code @channel}. A message is copied before the call returns, and its
 * buffer's position is not moved.
 *
 * <p>A bad topic, or a message that could never be sent, is an {@link IllegalArgumentException}.
 */
public final class Publisher {
  /** The largest message in a stream: 16 MiB. A plain one must fit a datagram with its topic. */
  public static final int MAX_STREAM_MESSAGE_BYTES = StreamEnvelope.MAX_MESSAGE_BYTES;

  private final ClientSender sender;
  private final Verb verb;
  private final @Nullable StreamGroup group;

  Publisher(ClientSender sender, Guarantee guarantee, Verb verb) {
    this.sender = sender;
    this.verb = verb;
    this.group =
        guarantee == Guarantee.PLAIN
            ? null
            : new StreamGroup(verb, guarantee == Guarantee.AT_LEAST_ONCE);
  }

  /**
   * Publishes without waiting. Returns false if the message was not taken, because the socket, the
   * topic's backlog or the window is full. Try again in a millisecond or so.
   *
   * @throws IOException if the client is closed, or this host cannot send a plain message
   */
  public boolean offer(String topic, ByteBuffer message) throws IOException {
    return group == null
        ? sender.offerPlain(verb, topic, message)
        : sender.offer(group, topic, message);
  }

  /** Like {@link #offer(String, ByteBuffer)}. */
  public boolean offer(String topic, byte[] message) throws IOException {
    return offer(topic, ByteBuffer.wrap(message));
  }

  /** Like {@link #offer(String, ByteBuffer)}, with the text as UTF-8. */
  public boolean offer(String topic, String text) throws IOException {
    return offer(topic, text.getBytes(UTF_8));
  }

  /**
   * Like {@link #offer(String, ByteBuffer)}, but waits until the message is taken.
   *
   * @throws java.net.SocketTimeoutException if it has to wait, and earlier at-least-once messages
   *     have waited five seconds for the broker's first answer. They stay queued; this one is not
   *     taken.
   * @throws RefusedException in the same case, if the broker has answered only with refusals
   */
  public void publish(String topic, ByteBuffer message) throws IOException {
    while (!offer(topic, message)) {
      sender.awaitCapacity(group != null);
    }
  }

  /** Like {@link #publish(String, ByteBuffer)}. */
  public void publish(String topic, byte[] message) throws IOException {
    publish(topic, ByteBuffer.wrap(message));
  }

  /** Like {@link #publish(String, ByteBuffer)}, with the text as UTF-8. */
  public void publish(String topic, String text) throws IOException {
    publish(topic, text.getBytes(UTF_8));
  }
}
