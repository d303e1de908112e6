package io.kerncast.crds;

import java.nio.ByteBuffer;
import java.util.Base64;

/**
 * A set of (uid, generation) pairs in 512 bytes, however many there are.
 *
 * <p>A uid chooses one of 64 buckets, and a bucket is the sum of its pairs' hashes. An agent keeps
 * one digest of what it has processed and the operator one of what exists. Where the two agree in a
 * bucket, the agent has processed every object in it at its current generation. Where they differ,
 * nothing is known about any single object. Not thread-safe.
 */
public final class ProgrammedDigest {
  public static final int BUCKETS = 64;

  static final String PATTERN = "^[A-Za-z0-9+/]{683}=$";

  private final long[] sums = new long[BUCKETS];

  /** Reads what {@link #encode} wrote, or throws {@link IllegalArgumentException}. */
  public static ProgrammedDigest decode(String text) {
    byte[] bytes = Base64.getDecoder().decode(text);
    if (bytes.length != BUCKETS * Long.BYTES) {
      throw new IllegalArgumentException(
          "a digest has " + BUCKETS * Long.BYTES + " bytes, not " + bytes.length);
    }
    var digest = new ProgrammedDigest();
    ByteBuffer.wrap(bytes).asLongBuffer().get(digest.sums);
    return digest;
  }

  public static int bucketOf(String uidOrNamespace) {
    return Math.floorMod(uidOrNamespace.hashCode(), BUCKETS);
  }

  public void add(String uid, long generation) {
    sums[bucketOf(uid)] += hash(uid, generation);
  }

  /** Undoes {@link #add} of the same pair. */
  public void remove(String uid, long generation) {
    sums[bucketOf(uid)] -= hash(uid, generation);
  }

  /** Adds to the bucket of the object's namespace, which is {@code bucketOf(namespace)}. */
  public void addIn(String namespace, String uid, long generation) {
    sums[bucketOf(namespace)] += hash(uid, generation);
  }

  /** Undoes {@link #addIn} of the same object. */
  public void removeIn(String namespace, String uid, long generation) {
    sums[bucketOf(namespace)] -= hash(uid, generation);
  }

  public long sumOf(int bucket) {
    return sums[bucket];
  }

  public boolean agreesIn(int bucket, ProgrammedDigest other) {
    return sums[bucket] == other.sums[bucket];
  }

  public String encode() {
    ByteBuffer bytes = ByteBuffer.allocate(BUCKETS * Long.BYTES);
    bytes.asLongBuffer().put(sums);
    return Base64.getEncoder().encodeToString(bytes.array());
  }

  private static long hash(String uid, long generation) {
    return ByteBuffer.wrap(Sha256.of(uid + "/" + generation)).getLong();
  }
}
