package io.kerncast.agent.mesh;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.agent.subscriptions.GroupMember;
import java.util.Collections;
import java.util.HashSet;
import java.util.OptionalLong;
import java.util.Set;

/**
 * A node's interests, with checksums that do not depend on their order. Members of queue groups
 * have their own checksum, since earlier releases leave them out.
 */
final class InterestSet {
  private final Set<String> names = new HashSet<>();
  private long checksum;
  private long membersChecksum;

  boolean add(String name) {
    boolean added = names.add(name);
    change(name, added ? hash(name) : 0);
    return added;
  }

  boolean remove(String name) {
    boolean removed = names.remove(name);
    change(name, removed ? -hash(name) : 0);
    return removed;
  }

  private void change(String name, long by) {
    if (GroupMember.resembles(name)) {
      membersChecksum += by;
    } else {
      checksum += by;
    }
  }

  Set<String> names() {
    return Collections.unmodifiableSet(names);
  }

  PeerMessage.Sum sum(long round) {
    return new PeerMessage.Sum(checksum, round, OptionalLong.of(membersChecksum));
  }

  boolean matches(PeerMessage.Sum sum) {
    return checksum == sum.checksum() && membersChecksum == sum.members().orElse(0);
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
