package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;

/** A file of users and hashed passwords, as {@code mosquitto_passwd} writes it. */
public final class Passwords {
  /** Iterations are 0 for the older form, one SHA-512 of password and salt. */
  private record Hash(int iterations, String salt, String digest) {}

  private static final Pattern HASH =
      Pattern.compile("\\$(?:6|7\\$([1-9][0-9]{0,6}))\\$([^$]+)\\$([^$]+)");
  private static final int DIGEST_BYTES = 64;

  private final Map<String, Hash> byUser;

  private Passwords(Map<String, Hash> byUser) {
    this.byUser = byUser;
  }

  /**
   * Leaves out the user of each line that it cannot use, and warns of it. A warning names the line
   * but never quotes it, as it may hold a password.
   */
  public static Passwords parse(byte[] content, Consumer<String> warn) {
    Map<String, Hash> byUser = new LinkedHashMap<>();
    Set<String> named = new HashSet<>();
    for (TextLines.Line line : TextLines.of(content)) {
      int colon = line.text().lastIndexOf(':');
      String user = line.text().substring(0, Math.max(0, colon)).strip();
      Optional<Hash> hash =
          user.isEmpty() || !line.isText()
              ? Optional.empty()
              : hash(line.text().substring(colon + 1).strip());
      boolean isFirst = named.add(user);
      if (hash.isPresent() && isFirst) {
        byUser.put(user, hash.get());
      } else {
        byUser.remove(user);
        String problem =
            hash.isPresent()
                ? "names an earlier user again"
                : "is not USER:HASH in UTF-8, as mosquitto_passwd -H sha512-pbkdf2 writes it";
        warn.accept("line " + line.number() + " " + problem + ", so its user is refused");
      }
    }
    return new Passwords(byUser);
  }

  private static Optional<Hash> hash(String text) {
    Matcher parts = HASH.matcher(text);
    try {
      if (!parts.matches()
          || bytes(parts.group(2)).length == 0
          || bytes(parts.group(3)).length != DIGEST_BYTES) {
        return Optional.empty();
      }
    } catch (IllegalArgumentException notBase64) {
      return Optional.empty();
    }
    int iterations = parts.group(1) == null ? 0 : Integer.parseInt(parts.group(1));
    return Optional.of(new Hash(iterations, parts.group(2), parts.group(3)));
  }

  /** Slow by design. An unknown user takes as long, so that timing does not reveal who exists. */
  public boolean accepts(String user, byte[] password) {
    if (byUser.isEmpty()) {
      return false;
    }
    Hash hash = byUser.getOrDefault(user, byUser.values().iterator().next());
    return MessageDigest.isEqual(digest(hash, password), bytes(hash.digest()))
        && byUser.containsKey(user);
  }

  /** Whether both files have the same entry for the user. */
  public boolean hasSameEntry(Passwords other, String user) {
    Hash hash = byUser.get(user);
    return hash != null && hash.equals(other.byUser.get(user));
  }

  private static byte[] digest(Hash hash, byte[] password) {
    try {
      if (hash.iterations() == 0) {
        MessageDigest sha = MessageDigest.getInstance("SHA-512");
        sha.update(password);
        return sha.digest(bytes(hash.salt()));
      }
      Optional<String> text = utf8(password);
      if (text.isEmpty()) {
        return new byte[0];
      }
      PBEKeySpec spec =
          new PBEKeySpec(
              text.get().toCharArray(), bytes(hash.salt()), hash.iterations(), 8 * DIGEST_BYTES);
      return SecretKeyFactory.getInstance("PBKDF2WithHmacSHA512").generateSecret(spec).getEncoded();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  private static byte[] bytes(String base64) {
    return Base64.getDecoder().decode(base64);
  }

  private static Optional<String> utf8(byte[] bytes) {
    try {
      return Optional.of(UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString());
    } catch (CharacterCodingException e) {
      return Optional.empty();
    }
  }
}
