package io.kerncast.e2e.mesh;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.ToIntFunction;

/** Predicts who gets each publish, as simply as possible. It shares no code with the product. */
final class BrokerModel {
  /** A Topic. A number is 0 for none, and a host -1 for anyone. */
  record Topic(String name, int channel, int port, int onlyPublisher, int onlySubscriber) {}

  record Receiver(int number, int host, boolean raw, boolean bridge) {}

  private final Map<Receiver, Set<String>> filters = new HashMap<>();
  private List<Topic> oldestFirst = new ArrayList<>();

  void declare(List<Topic> topics) {
    oldestFirst = topics;
  }

  Optional<String> nameOfPort(int port) {
    return owner(Topic::port, port);
  }

  Optional<String> nameOf(String label) {
    return label.startsWith("@")
        ? owner(Topic::channel, Integer.parseInt(label.substring(1)))
        : Optional.of(label);
  }

  private Optional<String> owner(ToIntFunction<Topic> field, int number) {
    return oldestFirst.stream()
        .filter(t -> field.applyAsInt(t) == number)
        .findFirst()
        .map(Topic::name);
  }

  private Topic topic(String name) {
    return oldestFirst.stream()
        .filter(topic -> topic.name().equals(name))
        .findFirst()
        .orElse(new Topic(name, 0, 0, -1, -1));
  }

  private static boolean allows(int only, int host) {
    return only == -1 || only == host;
  }

  /** Returns how the answer starts. */
  String subscribe(Receiver receiver, String filter) {
    Optional<String> name = nameOf(filter);
    if (name.isEmpty()) {
      return "ERROR topic";
    }
    if (!allows(topic(name.get()).onlySubscriber(), receiver.host())) {
      return "ERROR refused";
    }
    filtersOf(receiver).add(filter);
    return "SUBACK " + filter;
  }

  Set<String> filtersOf(Receiver receiver) {
    return filters.computeIfAbsent(receiver, _ -> new HashSet<>());
  }

  /** What the receiver gets of a publish from a host. */
  Optional<String> copy(Receiver to, int fromHost, String verb, String name, String message) {
    Topic topic = topic(name);
    String channel = "@" + topic.channel();
    boolean byChannel =
        filtersOf(to).contains(channel) && nameOf(channel).equals(Optional.of(name));
    if (!allows(topic.onlyPublisher(), fromHost)
        || !allows(topic.onlySubscriber(), to.host())
        || verb.equals(to.bridge() ? "DELIVER" : "FORWARD")
        || !(byChannel || filtersOf(to).stream().anyMatch(filter -> matches(filter, name)))) {
      return Optional.empty();
    }
    String head = (verb.equals("FORWARD") ? verb : "PUBLISH") + " " + (byChannel ? channel : name);
    return Optional.of(to.raw() ? message : head + " " + message);
  }

  private static boolean matches(String filter, String name) {
    String pattern =
        filter.replace("$", "\\$").replace("+", "[^/]*").replace("/#", "(/.*)?").replace("#", ".*");
    return name.matches(pattern) && name.startsWith("$") == filter.startsWith("$");
  }
}
