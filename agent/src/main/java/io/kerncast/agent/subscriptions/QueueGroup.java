package io.kerncast.agent.subscriptions;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.datapath.Framing;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;

/**
 * A group that clients join with {@code group=}. Agents know it by a hash of its name, which fits
 * the subscription store.
 */
public record QueueGroup(long id) {
  public static QueueGroup named(String name) {
    try {
      byte[] hash = MessageDigest.getInstance("SHA-256").digest(name.getBytes(UTF_8));
      return new QueueGroup(ByteBuffer.wrap(hash).getLong());
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has SHA-256", e);
    }
  }

  /**
   * For {@link Subscription#group}. A route's group has one framing, so each framing has its own.
   */
  String key(Framing framing) {
    return "queue " + Long.toHexString(id) + " " + framing;
  }
}
