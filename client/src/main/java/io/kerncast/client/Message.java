package io.kerncast.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * A received message. The one that a {@link Handler} gets is reused, with its payload, as soon as
 * the handler returns; {@link #copy} it to keep it.
 */
public final class Message implements Event {
  private static final ByteBuffer NOTHING = ByteBuffer.allocate(0);

  private String topic = "";
  private Verb verb = Verb.PUBLISH;
  private Guarantee guarantee = Guarantee.PLAIN;
  private boolean own;
  private ByteBuffer buffer = NOTHING;
  private int start;
  private int end;
  private @Nullable Replier replier;

  /** Sends the reply to one request. */
  interface Replier {
    void reply(byte[] payload) throws IOException;
  }

  Message() {}

  // A stored reference marks the collector's card table, whose cache lines all threads share. So
  // withSource and withPayload store one only if it has changed.
  @SuppressWarnings({"ReferenceEquality", "StringEquality"})
  Message withSource(String topic, Verb verb, Guarantee guarantee, boolean own) {
    if (this.topic != topic || this.verb != verb || this.guarantee != guarantee) {
      this.topic = topic;
      this.verb = verb;
      this.guarantee = guarantee;
    }
    this.own = own;
    return this;
  }

  Message withReplier(@Nullable Replier replier) {
    this.replier = replier;
    return this;
  }

  @SuppressWarnings("ReferenceEquality")
  Message withPayload(ByteBuffer buffer, int start, int end) {
    if (this.buffer != buffer) {
      this.buffer = buffer;
    }
    this.start = start;
    this.end = end;
    return this;
  }

  @Override
  public String topic() {
    return topic;
  }

  /**
   * The bytes, from the position to the limit of a read-only buffer. Each call rewinds and returns
   * the same buffer, so nothing is allocated. The position need not be 0.
   */
  public ByteBuffer payload() {
    return buffer.limit(end).position(start).order(ByteOrder.BIG_ENDIAN);
  }

  public int size() {
    return end - start;
  }

  /** A copy of the payload. */
  public byte[] bytes() {
    byte[] bytes = new byte[size()];
    payload().get(bytes);
    return bytes;
  }

  /** The payload as UTF-8. */
  public String text() {
    return new String(bytes(), UTF_8);
  }

  /** The guarantee that the message was published with. */
  public Guarantee guarantee() {
    return guarantee;
  }

  /**
   * Whether this client published the message. Always false for a plain message, which names no
   * publisher.
   */
  public boolean own() {
    return own;
  }

  /** PUBLISH, except that a {@linkplain ClientBuilder#bridge bridge} also gets FORWARD. */
  public Verb verb() {
    return verb;
  }

  /** Whether the sender has used {@link KerncastClient#request}, and waits for a {@link #reply}. */
  public boolean isRequest() {
    return replier != null;
  }

  /**
   * Answers a request with one datagram. To answer after the handler has returned, call this on a
   * {@link #copy}. The requester takes only the first reply.
   *
   * @throws IllegalStateException if the message is not a request
   * @throws java.io.UncheckedIOException if the client is closed, or this host cannot send
   */
  public void reply(byte[] payload) {
    if (replier == null) {
      throw new IllegalStateException("the message on " + topic + " is not a request");
    }
    try {
      replier.reply(payload);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Like {@link #reply(byte[])}, with the text as UTF-8. */
  public void reply(String text) {
    reply(text.getBytes(UTF_8));
  }

  /** Returns a copy that stays valid after the handler has returned. */
  public Message copy() {
    return new Message()
        .withSource(topic, verb, guarantee, own)
        .withReplier(replier)
        .withPayload(ByteBuffer.wrap(bytes()).asReadOnlyBuffer(), 0, size());
  }

  @Override
  public String toString() {
    return size() + " bytes on " + topic;
  }
}
