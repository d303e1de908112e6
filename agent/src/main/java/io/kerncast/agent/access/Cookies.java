package io.kerncast.agent.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.time.Duration;
import java.util.Arrays;
import java.util.Base64;
import javax.crypto.KeyGenerator;
import javax.crypto.Mac;
import org.jspecify.annotations.Nullable;

/**
 * Issues and checks the cookies by which a client proves that it receives at its address and port.
 * A cookie is a keyed hash of those and the time, so a flood of forged requests costs no memory.
 */
public final class Cookies {
  /** A cookie is valid in the period in which it was issued, and in the next. */
  static final long PERIOD_NANOS = Duration.ofMinutes(10).toNanos();

  private static final String ALGORITHM = "HmacSHA256";

  /** Long enough not to be guessed over a network, and short enough to keep the reply small. */
  private static final int COOKIE_BYTES = 9;

  private @Nullable Mac mac;

  public String issue(InetSocketAddress client, long nowNanos) {
    Mac keyed = mac();
    keyed.update(client.getAddress().getAddress());
    byte[] hash =
        keyed.doFinal(
            ByteBuffer.allocate(Integer.BYTES + Long.BYTES)
                .putInt(client.getPort())
                .putLong(Math.floorDiv(nowNanos, PERIOD_NANOS))
                .array());
    return Base64.getUrlEncoder().encodeToString(Arrays.copyOf(hash, COOKIE_BYTES));
  }

  public boolean isValid(String cookie, InetSocketAddress client, long nowNanos) {
    return matches(cookie, issue(client, nowNanos))
        || matches(cookie, issue(client, nowNanos - PERIOD_NANOS));
  }

  private static boolean matches(String given, String expected) {
    return MessageDigest.isEqual(expected.getBytes(UTF_8), given.getBytes(UTF_8));
  }

  /** Made on first use: most brokers need none, and the provider takes memory. */
  private Mac mac() {
    if (mac == null) {
      try {
        mac = Mac.getInstance(ALGORITHM);
        mac.init(KeyGenerator.getInstance(ALGORITHM).generateKey());
      } catch (GeneralSecurityException e) {
        throw new IllegalStateException("every Java runtime has " + ALGORITHM, e);
      }
    }
    return mac;
  }
}
