package io.kerncast.client;

import io.kerncast.client.stream.Envelope;
import io.kerncast.client.stream.StreamSender;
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
  public static final int MAX_STREAM_MESSAGE_BYTES = Envelope.MAX_MESSAGE_BYTES;

  private final Outbound outbound;
  private final Verb verb;
  private final StreamSender.@Nullable Lane lane;

  Publisher(Outbound outbound, Guarantee guarantee, Verb verb) {
    this.outbound = outbound;
    this.verb = verb;
    this.lane =
        guarantee == Guarantee.PLAIN
            ? null
            : new StreamSender.Lane(verb, guarantee == Guarantee.AT_LEAST_ONCE);
  }

  /**
   * Publishes without waiting. False means that nothing was taken, because the socket, the topic's
   * backlog or the window is full. Try again in a millisecond or so.
   *
   * @throws IOException if the client is closed, or this host cannot send a plain message
   */
  public boolean offer(String topic, ByteBuffer message) throws IOException {
    return lane == null
        ? outbound.offerPlain(verb, topic, message)
        : outbound.offer(lane, topic, message);
  }

  /**
   * Like {@link #offer}, but waits for room.
   *
   * @throws java.net.SocketTimeoutException if there is no room, and at-least-once messages have
   *     waited five seconds for the broker's first answer. They go on waiting; this one is not
   *     taken.
   * @throws RefusedException in its place, if the broker has answered with nothing but refusals
   */
  public void publish(String topic, ByteBuffer message) throws IOException {
    while (!offer(topic, message)) {
      outbound.awaitRoom(lane != null);
    }
  }

  public void publish(String topic, byte[] message) throws IOException {
    publish(topic, ByteBuffer.wrap(message));
  }
}
