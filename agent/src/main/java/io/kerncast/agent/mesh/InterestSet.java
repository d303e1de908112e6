package io.kerncast.agent.mesh;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Collections;
import java.util.HashSet;
import java.util.Set;

/** A node's interests, with a checksum that does not depend on their order. */
final class InterestSet {
  private final Set<String> names = new HashSet<>();
  private long checksum;

  boolean add(String name) {
    boolean added = names.add(name);
    checksum += added ? hash(name) : 0;
    return added;
  }

  boolean remove(String name) {
    boolean removed = names.remove(name);
    checksum -= removed ? hash(name) : 0;
    return removed;
  }

  Set<String> names() {
    return Collections.unmodifiableSet(names);
  }

  long checksum() {
    return checksum;
  }

  /** FNV-1a, then SplitMix64's finalizer, without which similar names would cancel in a sum. */
  private static long hash(String name) {
    long hash = 0xcbf29ce484222325L;
    for (byte next : name.getBytes(UTF_8)) {
      hash = (hash ^ Byte.toUnsignedInt(next)) * 0x100000001b3L;
    }
    hash = (hash ^ hash >>> 30) * 0xbf58476d1ce4e5b9L;
    hash = (hash ^ hash >>> 27) * 0x94d049bb133111ebL;
    return hash ^ hash >>> 31;
  }
}
