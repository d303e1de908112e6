package io.kerncast.edge.session;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.edge.message.ApplicationMessage;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The stored form of a session, as {@link StoreTable} lays it out. */
public record SessionRecord(
    String clientId, long expirySeconds, long disconnectedAtMillis, @Nullable Will will) {
  /** The value of {@code disconnectedAtMillis} while the client is connected. */
  static final long CONNECTED = 0;

  public byte[] encode() {
    byte[] id = clientId.getBytes(UTF_8);
    byte[] bytes =
        new byte[18 + id.length + (will == null ? 0 : 8 + will.message().encodedBytes())];
    ByteBuffer into =
        ByteBuffer.wrap(bytes)
            .putLong(expirySeconds)
            .putLong(disconnectedAtMillis)
            .putShort((short) id.length)
            .put(id);
    if (will != null) {
      will.message().encode(into.putLong(will.delaySeconds()));
    }
    return bytes;
  }

  public static SessionRecord decode(ByteBuffer from) {
    long expirySeconds = from.getLong();
    long disconnectedAtMillis = from.getLong();
    byte[] id = new byte[from.getChar()];
    from.get(id);
    Will will = null;
    if (from.hasRemaining()) {
      long delaySeconds = from.getLong();
      will = new Will(ApplicationMessage.decode(from), delaySeconds);
    }
    return new SessionRecord(new String(id, UTF_8), expirySeconds, disconnectedAtMillis, will);
  }
}
