package io.kerncast.client;

import io.kerncast.client.lease.ChannelCache;
import io.kerncast.client.stream.RequestEnvelope;
import io.kerncast.client.stream.StreamEnvelope;
import io.kerncast.client.udp.ClientSocket;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Sends the messages that are one datagram each. The sender's lock guards it. */
final class PlainSender {
  private final UdpTransport transport;
  private final ChannelCache channels;
  private ByteBuffer datagram = ByteBuffer.allocateDirect(2048);

  PlainSender(UdpTransport transport, ChannelCache channels) {
    this.transport = transport;
    this.channels = channels;
  }

  static void putPrefix(ByteBuffer out, Verb verb, byte[] label) {
    out.putLong(verb.bits()).put(label).put((byte) ' ');
  }

  /**
   * Sends a user's message, escaped if it starts as an envelope does. False if the socket is full.
   */
  boolean send(Verb verb, String topic, ByteBuffer message, long now) throws IOException {
    boolean literal = StreamEnvelope.startsAt(message, message.position(), message.limit());
    int escapeBytes = literal ? StreamEnvelope.LITERAL_BYTES : 0;
    byte[] label = channels.label(topic, now);
    if (message.remaining() > capacity(label) - escapeBytes) {
      label = channels.name(topic);
    }
    requireFit("plain message", message.remaining(), capacity(label) - escapeBytes);
    return send(verb, label, literal, message);
  }

  /** Throws unless the topic is valid, and a request or reply of this size fits a datagram. */
  void checkRequest(String topic, int bytes) {
    requireFit(
        "request or reply", bytes, capacity(channels.name(topic)) - RequestEnvelope.HEADER_BYTES);
  }

  boolean sendEnvelope(String topic, ByteBuffer envelope) throws IOException {
    return send(Verb.PUBLISH, channels.name(topic), false, envelope);
  }

  private static int capacity(byte[] label) {
    return ClientSocket.MAX_DATAGRAM_BYTES - Verb.BYTES - label.length - 1;
  }

  private static void requireFit(String what, int bytes, int capacity) {
    if (bytes > capacity) {
      throw new IllegalArgumentException(
          "a " + what + " on this topic has at most " + capacity + " bytes");
    }
  }

  private boolean send(Verb verb, byte[] label, boolean literal, ByteBuffer message)
      throws IOException {
    int size = message.remaining();
    if (Verb.BYTES + label.length + 1 + StreamEnvelope.LITERAL_BYTES + size > datagram.capacity()
        && datagram.capacity() < ClientSocket.MAX_DATAGRAM_BYTES) {
      datagram = ByteBuffer.allocateDirect(ClientSocket.MAX_DATAGRAM_BYTES);
    }
    putPrefix(datagram.clear(), verb, label);
    if (literal) {
      StreamEnvelope.putLiteral(datagram);
    }
    int body = datagram.position();
    return transport.send(
        datagram.put(body, message, message.position(), size).position(body + size).flip());
  }
}
