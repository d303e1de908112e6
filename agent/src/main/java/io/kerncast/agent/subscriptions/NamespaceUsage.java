package io.kerncast.agent.subscriptions;

import java.util.HashMap;
import java.util.Map;

/** Counts the topics and subscriptions that each namespace's resources hold. */
final class NamespaceUsage {
  /** What one namespace holds of one topic. */
  private static final class OfTopic {
    int resources;
    int subscribers;
  }

  private final Map<String, Map<String, OfTopic>> byTopic = new HashMap<>();
  private final Map<String, Integer> topics = new HashMap<>();
  private final Map<String, Integer> subscriptions = new HashMap<>();

  /** Adds to what the namespace holds of the topic. Negative numbers take away. */
  void change(String namespace, String topic, int resources, int subscribers) {
    Map<String, OfTopic> holders = byTopic.computeIfAbsent(topic, _ -> HashMap.newHashMap(1));
    OfTopic held = holders.computeIfAbsent(namespace, _ -> new OfTopic());
    add(
        topics,
        namespace,
        Integer.signum(held.resources + resources) - Integer.signum(held.resources));
    add(subscriptions, namespace, subscribers);
    held.resources += resources;
    held.subscribers += subscribers;
    if (held.resources == 0 && held.subscribers == 0) {
      holders.remove(namespace);
      if (holders.isEmpty()) {
        byTopic.remove(topic);
      }
    }
  }

  private static void add(Map<String, Integer> counts, String namespace, int more) {
    if (more != 0) {
      counts.merge(namespace, more, (old, added) -> old + added == 0 ? null : old + added);
    }
  }

  /** The topics that each namespace names. */
  Map<String, Integer> topics() {
    return topics;
  }

  Map<String, Integer> subscriptions() {
    return subscriptions;
  }

  /** Has an entry for each namespace that names the topic. */
  Map<String, Integer> subscribersOf(String topic) {
    Map<String, Integer> counts = new HashMap<>();
    byTopic
        .getOrDefault(topic, Map.of())
        .forEach((namespace, held) -> counts.put(namespace, held.subscribers));
    return counts;
  }
}
