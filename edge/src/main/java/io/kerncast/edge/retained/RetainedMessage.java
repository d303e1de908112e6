package io.kerncast.edge.retained;

import io.kerncast.edge.message.ApplicationMessage;
import java.nio.ByteBuffer;

/** A topic's retained message. If edges have different ones, the highest version wins. */
public record RetainedMessage(ApplicationMessage message, long version) {
  /** The stored form, as {@link StoreTable} lays it out. */
  public byte[] encode() {
    byte[] bytes = new byte[8 + message.encodedBytes()];
    message.encode(ByteBuffer.wrap(bytes).putLong(version));
    return bytes;
  }

  public static RetainedMessage decode(ByteBuffer from) {
    long version = from.getLong();
    return new RetainedMessage(ApplicationMessage.decode(from), version);
  }
}
