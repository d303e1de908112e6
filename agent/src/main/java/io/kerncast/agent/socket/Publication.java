package io.kerncast.agent.socket;

import io.kerncast.bpf.plane.Form;
import io.kerncast.bpf.plane.Role;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;

/**
 * A message on the socket path, and the datagram that it came in.
 *
 * @param topic the name, whatever form it came in
 */
record Publication(Verb verb, String topic, Form form, ByteBuffer datagram, ByteBuffer message) {
  static Publication framed(Request.Publish request, String topic, ByteBuffer datagram) {
    Form form = Channel.resembles(request.topic()) ? Form.CHANNEL : Form.NAME;
    return new Publication(request.verb(), topic, form, datagram, request.message());
  }

  static Publication raw(String topic, ByteBuffer datagram) {
    return new Publication(Verb.PUBLISH, topic, Form.RAW, datagram, datagram);
  }

  boolean isFor(Role role) {
    return verb == Verb.PUBLISH || role != (verb == Verb.DELIVER ? Role.BRIDGE : Role.PLAIN);
  }

  /** The copy for a recipient. One that wants a channel gets the name if that has just gone. */
  ByteBuffer copyFor(Form wanted, Role role, int channel) {
    Verb shown = verb == Verb.DELIVER && role != Role.PEER ? Verb.PUBLISH : verb;
    if (wanted == Form.RAW) {
      return message;
    }
    if (wanted == form) {
      return datagram.putLong(datagram.position(), shown.bits());
    }
    boolean numbered = wanted == Form.CHANNEL && channel != Channel.NONE;
    return ByteBuffer.wrap(
        new Request.Publish(shown, numbered ? Channel.label(channel) : topic, message).encode());
  }
}
