package io.kerncast.client.stream;

import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;

/** Writes the text that precedes an envelope in its datagram, such as {@code "PUBLISH topic "}. */
public interface PrefixWriter {
  void put(ByteBuffer out, Verb verb, String topic, long now);
}
