package io.kerncast.agent.catalog;

import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Knows the rules of every Topic, even of one that the limits refuse, because a full table must not
 * lift an access list. In a conflict the oldest Topic wins. A Topic that loses its name has no
 * effect; one that loses its channel or port keeps the rest.
 */
public final class TopicCatalog {
  private final OwnershipIndex<String> names = new OwnershipIndex<>();
  private final OwnershipIndex<Integer> channels = new OwnershipIndex<>();
  private final OwnershipIndex<Integer> ports = new OwnershipIndex<>();

  /** Topics without rules are left out. */
  private final Map<String, TopicRules> rules = new HashMap<>();

  private final NavigableSet<String> restricted = new TreeSet<>();
  private Set<String> changed = new HashSet<>();
  private Set<Integer> openPorts = Set.of();
  private boolean declaredOnly;
  private boolean portClaimsChanged;

  /** Adds, replaces or removes a Topic. */
  public void replace(@Nullable DeclaredTopic old, @Nullable DeclaredTopic next) {
    if (old != null && whyIgnored(old).isEmpty()) {
      changeName(old.topic(), name -> names.remove(name, old));
    }
    if (next != null && whyIgnored(next).isEmpty()) {
      changeName(next.topic(), name -> names.add(name, next));
    }
  }

  /** A multicast group's Topic must not open the group to another namespace, or to clients. */
  public static Optional<String> whyIgnored(DeclaredTopic topic) {
    MulticastTopic group = MulticastTopic.parse(topic.topic()).orElse(null);
    if (group == null) {
      return Optional.empty();
    }
    if (!group.belongsTo(topic.namespace())) {
      return Optional.of("the name is that of another namespace's multicast group");
    }
    return topic.rules().port() != null || topic.rules().channel() != null
        ? Optional.of(
            "a multicast group's own Topic has no port or channel; use another name, and set group")
        : Optional.empty();
  }

  private void changeName(String name, Consumer<String> change) {
    Set<String> touched = new HashSet<>(Set.of(name));
    names.owner(name).ifPresent(topic -> changeClaims(topic, false, touched));
    change.accept(name);
    names.owner(name).ifPresent(topic -> changeClaims(topic, true, touched));
    touched.forEach(this::updateRules);
  }

  private void changeClaims(DeclaredTopic topic, boolean add, Set<String> touched) {
    changeClaim(channels, topic.rules().channel(), topic, add, touched);
    changeClaim(ports, topic.rules().port(), topic, add, touched);
    portClaimsChanged |= topic.rules().port() != null;
  }

  private static void changeClaim(
      OwnershipIndex<Integer> index,
      @Nullable Integer number,
      DeclaredTopic topic,
      boolean add,
      Set<String> touched) {
    if (number == null) {
      return;
    }
    index.owner(number).ifPresent(before -> touched.add(before.topic()));
    if (add) {
      index.add(number, topic);
    } else {
      index.remove(number, topic);
    }
    index.owner(number).ifPresent(after -> touched.add(after.topic()));
  }

  private void updateRules(String name) {
    TopicRules now = names.owner(name).map(this::rulesOf).orElse(TopicRules.NONE);
    if (now.equals(TopicRules.NONE)) {
      rules.remove(name);
    } else {
      rules.put(name, now);
    }
    if (now.isRestricted()) {
      restricted.add(name);
    } else {
      restricted.remove(name);
    }
    changed.add(name);
  }

  /** The names with an access list or a rate limit, or {@code #} if names must be declared. */
  public NavigableSet<String> restricted() {
    return declaredOnly
        ? new TreeSet<>(Set.of("#"))
        : Collections.unmodifiableNavigableSet(restricted);
  }

  private TopicRules rulesOf(DeclaredTopic topic) {
    int port = ownedNumber(ports, topic.rules().port(), topic);
    return TopicRules.of(
        topic.rules(),
        ownedNumber(channels, topic.rules().channel(), topic),
        openPorts.contains(port) ? port : TopicRules.NO_PORT);
  }

  private static int ownedNumber(
      OwnershipIndex<Integer> index, @Nullable Integer number, DeclaredTopic topic) {
    return number != null && index.owner(number).filter(topic::equals).isPresent() ? number : 0;
  }

  public void setDeclaredOnly(boolean declaredOnly) {
    this.declaredOnly = declaredOnly;
  }

  /** Says which of the {@link #portClaims} the broker listens on. */
  public void setOpenPorts(Set<Integer> open) {
    Set<Integer> before = openPorts;
    openPorts = Set.copyOf(open);
    ports
        .owners()
        .forEach(
            (port, topic) -> {
              if (before.contains(port) != open.contains(port)) {
                updateRules(topic.topic());
              }
            });
  }

  public Set<Integer> openPorts() {
    return openPorts;
  }

  public Map<Integer, DeclaredTopic> portClaims() {
    return ports.owners();
  }

  /** Whether the {@link #portClaims} may have changed since the last call. */
  public boolean takePortClaimsChanged() {
    boolean taken = portClaimsChanged;
    portClaimsChanged = false;
    return taken;
  }

  /** The names whose rules or existence may have changed since the last call. */
  public Set<String> takeChanged() {
    if (changed.isEmpty()) {
      return Set.of();
    }
    Set<String> taken = changed;
    changed = new HashSet<>();
    return taken;
  }

  public TopicRules rulesOf(String name) {
    return rules.getOrDefault(name, TopicRules.NONE);
  }

  /** The names of the Topics that have an allowSubscribe. */
  public Stream<String> withSubscriberLists() {
    return rules.keySet().stream().filter(name -> !rulesOf(name).subscribers().isEmpty());
  }

  public boolean exists(String name) {
    return !declaredOnly
        || name.startsWith(TopicName.INTERNAL)
        || names.owner(name).isPresent()
        || MulticastTopic.isOne(name);
  }

  public Optional<String> nameOfPort(int port) {
    return ports.owner(port).map(DeclaredTopic::topic);
  }

  /** The topic that a name or a channel stands for, if it exists and is no multicast group. */
  public Optional<String> nameOf(String label) {
    return Channel.resembles(label)
        ? channels.owner(Channel.of(label)).map(DeclaredTopic::topic)
        : Optional.of(label).filter(name -> exists(name) && !MulticastTopic.isOne(name));
  }

  /** Like {@link #nameOf}, but throws if the topic does not exist. */
  public String require(String label) throws UnknownTopicException {
    return nameOf(label).orElseThrow(() -> new UnknownTopicException(label));
  }

  /** The rules that apply to a new subscription. A filter with a wildcard has none. */
  public TopicRules requireForSubscriber(String filter) throws UnknownTopicException {
    return TopicFilter.hasWildcard(filter) ? TopicRules.NONE : rulesOf(require(filter));
  }

  public List<RefusedResource> conflicts() {
    List<RefusedResource> lost = new ArrayList<>();
    collect(names, RefusalReason.NAME_CONFLICT, "name", lost);
    collect(ports, RefusalReason.PORT_CONFLICT, "port", lost);
    collect(channels, RefusalReason.CHANNEL_CONFLICT, "channel", lost);
    return lost;
  }

  private static void collect(
      OwnershipIndex<?> index, RefusalReason reason, String what, List<RefusedResource> into) {
    index.forEachLoser(
        (loser, owner) ->
            into.add(
                new RefusedResource(
                    loser, reason, "the older " + owner.label() + " has the " + what)));
  }
}
