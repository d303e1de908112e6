package io.kerncast.agent.catalog;

import static java.util.Objects.requireNonNull;

import io.kerncast.agent.subscriptions.Declared;
import io.kerncast.agent.subscriptions.Refused;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.RequestException;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import io.kerncast.crds.TopicSpec;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * All Topics, whether or not the limits have room for them: a full table must not lift an access
 * list. One that loses its name claims nothing; one that loses a channel or port keeps the rest.
 */
public final class Catalog {
  private final Contest<String> names = new Contest<>();
  private final Contest<Integer> channels = new Contest<>();
  private final Contest<Integer> ports = new Contest<>();

  /** Only those other than {@link TopicRules#NONE}. */
  private final Map<String, TopicRules> rules = new HashMap<>();

  private Set<String> changed = new HashSet<>();
  private Set<Integer> openPorts = Set.of();
  private boolean declaredOnly;

  /** Adds, replaces or removes a Topic. */
  public void replace(@Nullable Declared old, @Nullable Declared next) {
    if (old != null) {
      changeName(old.topic(), name -> names.leave(name, old));
    }
    if (next != null) {
      changeName(next.topic(), name -> names.enter(name, next));
    }
  }

  private void changeName(String name, Consumer<String> change) {
    Set<String> touched = new HashSet<>(Set.of(name));
    names.winner(name).ifPresent(topic -> changeClaims(topic, false, touched));
    change.accept(name);
    names.winner(name).ifPresent(topic -> changeClaims(topic, true, touched));
    touched.forEach(this::review);
  }

  private void changeClaims(Declared topic, boolean enter, Set<String> touched) {
    changeClaim(channels, spec(topic).channel(), topic, enter, touched);
    changeClaim(ports, spec(topic).port(), topic, enter, touched);
  }

  private static void changeClaim(
      Contest<Integer> contest,
      @Nullable Integer number,
      Declared topic,
      boolean enter,
      Set<String> touched) {
    if (number == null) {
      return;
    }
    contest.winner(number).ifPresent(before -> touched.add(before.topic()));
    if (enter) {
      contest.enter(number, topic);
    } else {
      contest.leave(number, topic);
    }
    contest.winner(number).ifPresent(after -> touched.add(after.topic()));
  }

  private void review(String name) {
    TopicRules now = names.winner(name).map(this::rulesOf).orElse(TopicRules.NONE);
    if (now.equals(TopicRules.NONE)) {
      rules.remove(name);
    } else {
      rules.put(name, now);
    }
    changed.add(name);
  }

  private TopicRules rulesOf(Declared topic) {
    int port = won(ports, spec(topic).port(), topic);
    return TopicRules.of(
        spec(topic),
        won(channels, spec(topic).channel(), topic),
        openPorts.contains(port) ? port : TopicRules.NO_PORT);
  }

  private static int won(Contest<Integer> contest, @Nullable Integer number, Declared topic) {
    return number != null && contest.winner(number).filter(topic::equals).isPresent() ? number : 0;
  }

  private static TopicSpec spec(Declared topic) {
    return requireNonNull(topic.rules());
  }

  public void setDeclaredOnly(boolean declaredOnly) {
    this.declaredOnly = declaredOnly;
  }

  /** Says which of the {@link #portClaims} the broker listens on. */
  public void setOpenPorts(Set<Integer> open) {
    Set<Integer> before = openPorts;
    openPorts = Set.copyOf(open);
    ports
        .winners()
        .forEach(
            (port, topic) -> {
              if (before.contains(port) != open.contains(port)) {
                review(topic.topic());
              }
            });
  }

  public Set<Integer> openPorts() {
    return openPorts;
  }

  public Map<Integer, Declared> portClaims() {
    return ports.winners();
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

  public boolean exists(String name) {
    return !declaredOnly || name.startsWith(TopicName.INTERNAL) || names.winner(name).isPresent();
  }

  public Optional<String> nameOfPort(int port) {
    return ports.winner(port).map(Declared::topic);
  }

  /** The topic that a name or a channel stands for, if that exists. */
  public Optional<String> nameOf(String label) {
    return Channel.resembles(label)
        ? channels.winner(Channel.of(label)).map(Declared::topic)
        : Optional.of(label).filter(this::exists);
  }

  /** The same, or the error to answer with. */
  public String require(String label) throws RequestException {
    return nameOf(label).orElseThrow(() -> new RequestException(ErrorCode.TOPIC, whyNot(label)));
  }

  /** The rules that a subscription is judged by when it is made; none if it is to a filter. */
  public TopicRules requireForSubscriber(String filter) throws RequestException {
    return TopicFilter.hasWildcard(filter) ? TopicRules.NONE : rulesOf(require(filter));
  }

  private static String whyNot(String label) {
    return Channel.resembles(label)
        ? "no Topic has this channel"
        : "no Topic has this name, and topicCreation is Declared";
  }

  public List<Refused> conflicts() {
    List<Refused> lost = new ArrayList<>();
    collect(names, "NameConflict", "name", lost);
    collect(ports, "PortConflict", "port", lost);
    collect(channels, "ChannelConflict", "channel", lost);
    return lost;
  }

  private static void collect(Contest<?> contest, String reason, String what, List<Refused> into) {
    contest.forEachLoser(
        (loser, winner) ->
            into.add(
                new Refused(loser, reason, "the older " + winner.label() + " has the " + what)));
  }
}
