package io.kerncast.agent.subscriptions;

import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.RequestException;
import io.kerncast.crds.Limits;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;

/**
 * Names, channels and filters, each with those who have subscribed to it. All count as topics here,
 * and one stays while something holds it, or someone gets it.
 */
public final class SubscriptionTable {
  /** Resources may take this many topics beyond a limit that clients have used up. */
  public static final int KEPT_FOR_RESOURCES = 4096;

  /** What keeps a topic in the table without getting its messages. */
  public enum Hold {
    TOPIC,
    SUBSCRIBER,
    REGISTRATION
  }

  /** Who has named a topic. */
  public record Standing(boolean declared, boolean registered, boolean hasClients) {}

  private static final class Entry {
    final int[] holds = new int[Hold.values().length];
    final Map<InetSocketAddress, List<Claim>> claims = LinkedHashMap.newLinkedHashMap(1);
    int peers;

    @SuppressWarnings("EnumOrdinal") // a table of counts by kind
    void changeHolds(Hold hold, int by) {
      holds[hold.ordinal()] += by;
    }

    @SuppressWarnings("EnumOrdinal")
    boolean isHeldBy(Hold hold) {
      return holds[hold.ordinal()] > 0;
    }

    boolean has(Predicate<Claim> kind) {
      return claims.values().stream().anyMatch(own -> own.stream().anyMatch(kind));
    }

    boolean isDeclared() {
      return isHeldBy(Hold.TOPIC) || isHeldBy(Hold.SUBSCRIBER);
    }

    boolean isUnused() {
      return claims.isEmpty() && Arrays.stream(holds).allMatch(count -> count == 0);
    }
  }

  private final Map<String, Entry> topics = new HashMap<>();
  private final Entry absent = new Entry();
  private Set<String> changed = new LinkedHashSet<>();
  private Limits limits =
      new Limits(Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE);
  private int subscriptions;
  private int declared;
  private long roomVersion;

  /** There are none until this is called. Lower limits refuse what is new, and remove nothing. */
  public void limit(Limits limits) {
    this.limits = limits;
    roomVersion++;
  }

  public void hold(String topic, Hold hold) throws RequestException {
    boolean firstResource = hold != Hold.REGISTRATION && !find(topic).isDeclared();
    if (firstResource) {
      require(declared, limits.topics(), "topics");
    }
    entryFor(topic, firstResource ? KEPT_FOR_RESOURCES : 0).changeHolds(hold, 1);
    declared += firstResource ? 1 : 0;
    changed.add(topic);
  }

  public void release(String topic, Hold hold) {
    Entry entry = topics.get(topic);
    if (entry != null) {
      entry.changeHolds(hold, -1);
      declared -= hold != Hold.REGISTRATION && !entry.isDeclared() ? 1 : 0;
      settle(topic, entry);
    }
  }

  public void add(String topic, InetSocketAddress endpoint, Claim claim) throws RequestException {
    Entry existing = topics.get(topic);
    boolean peer = claim.kind() == Claim.Kind.PEER;
    boolean isNew = existing == null || !existing.claims.containsKey(endpoint);
    if (isNew) {
      require(subscriptions, limits.subscriptions(), "subscriptions");
      if (existing != null && !peer) {
        require(
            existing.claims.size() - existing.peers,
            limits.subscribersPerTopic(),
            "subscribersPerTopic");
      }
    }
    Entry entry = entryFor(topic, 0);
    entry.claims.computeIfAbsent(endpoint, _ -> new ArrayList<>(1)).add(claim);
    subscriptions += isNew ? 1 : 0;
    entry.peers += peer ? 1 : 0;
    changed.add(topic);
  }

  public void remove(String topic, InetSocketAddress endpoint, Claim claim) {
    Entry entry = topics.get(topic);
    List<Claim> claims = entry == null ? null : entry.claims.get(endpoint);
    if (entry == null || claims == null || !claims.remove(claim)) {
      return;
    }
    entry.peers -= claim.kind() == Claim.Kind.PEER ? 1 : 0;
    if (claims.isEmpty()) {
      entry.claims.remove(endpoint);
      subscriptions--;
    }
    settle(topic, entry);
  }

  /** Who has subscribed to one of these and is allowed to get the topic. */
  public Members members(List<String> filters, Predicate<InetAddress> allowed) {
    return Members.of(filters.stream().map(filter -> find(filter).claims).toList(), allowed);
  }

  public boolean has(String filter) {
    return topics.containsKey(filter);
  }

  public boolean hasMembers(String filter) {
    return !find(filter).claims.isEmpty();
  }

  /** Without its peers. */
  public int subscribers(String filter) {
    return find(filter).claims.size() - find(filter).peers;
  }

  public int peers(String filter) {
    return find(filter).peers;
  }

  /** Whether this node needs the publishes that its peers get. */
  public boolean hasLocalMembers(String filter) {
    return find(filter).has(Claim::isLocal);
  }

  public Standing standing(String name) {
    Entry entry = find(name);
    return new Standing(
        entry.isHeldBy(Hold.TOPIC),
        entry.isHeldBy(Hold.REGISTRATION),
        entry.has(claim -> claim.kind() == Claim.Kind.CLIENT));
  }

  private Entry find(String filter) {
    return topics.getOrDefault(filter, absent);
  }

  public Set<String> filters() {
    return Collections.unmodifiableSet(topics.keySet());
  }

  public Limits limits() {
    return limits;
  }

  /** The topics that have changed since the last call. */
  public Set<String> takeChanged() {
    if (changed.isEmpty()) {
      return Set.of();
    }
    Set<String> taken = changed;
    changed = new LinkedHashSet<>();
    return taken;
  }

  public int topics() {
    return topics.size();
  }

  public int subscriptions() {
    return subscriptions;
  }

  /** Changes whenever there may be room for something that was refused before. */
  public long roomVersion() {
    return roomVersion;
  }

  private Entry entryFor(String topic, int beyondLimit) throws RequestException {
    if (!topics.containsKey(topic)) {
      require(topics.size() - beyondLimit, limits.topics(), "topics");
    }
    return topics.computeIfAbsent(topic, _ -> new Entry());
  }

  private void settle(String topic, Entry entry) {
    if (entry.isUnused()) {
      topics.remove(topic);
    }
    changed.add(topic);
    roomVersion++;
  }

  static void require(int used, int limit, String name) throws RequestException {
    if (used >= limit) {
      throw new RequestException(ErrorCode.LIMIT, "limits." + name + " (" + limit + ") is reached");
    }
  }
}
