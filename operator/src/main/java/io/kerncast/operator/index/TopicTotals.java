package io.kerncast.operator.index;

import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.TopicReport;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/** The sum of the nodes' entries for one topic. */
final class TopicTotals {
  private static final List<Hook> HOOKS = List.of(Hook.values());

  private final EndpointCount endpoints = new EndpointCount();
  // Nodes by hook. The last two hold the paths that the nodes would have without their entry.
  private final int[] decisive = new int[HOOKS.size()];
  private final int[] listed = new int[HOOKS.size()];
  private final int[] replacedPaths = new int[HOOKS.size()];
  private final int[] replacedAddressPaths = new int[HOOKS.size()];

  /** Whether messages take the entry's path, unlike on a node that has no use for the topic. */
  static boolean isDecisive(TopicReport entry) {
    return entry.local() > 0 || entry.bypassesHooks();
  }

  /** Adds a node's entry if {@code delta} is 1, and removes it if {@code delta} is -1. */
  void add(NodeReport node, TopicReport entry, int delta) {
    endpoints.add(entry.local(), entry.addresses(), delta);
    decisive[HOOKS.indexOf(entry.path())] += isDecisive(entry) ? delta : 0;
    listed[HOOKS.indexOf(entry.path())] += delta;
    replacedPaths[HOOKS.indexOf(node.path())] += delta;
    replacedAddressPaths[HOOKS.indexOf(node.addressPath())] += delta;
  }

  boolean isEmpty() {
    return endpoints.isEmpty();
  }

  boolean hasDecisiveEntry() {
    return slowest(hook -> decisive[hook] > 0).isPresent();
  }

  int subscribers(int addresses) {
    return endpoints.total(addresses);
  }

  /** {@code defaults} counts all nodes by the path that they give to a topic with no entry. */
  Optional<Hook> path(Multiset<Hook> defaults, boolean hasAddresses) {
    int[] replaced = hasAddresses ? replacedAddressPaths : replacedPaths;
    return slowest(hook -> decisive[hook] > 0)
        .or(
            () ->
                slowest(
                    hook -> listed[hook] > 0 || defaults.count(HOOKS.get(hook)) > replaced[hook]));
  }

  private static Optional<Hook> slowest(IntPredicate isUsed) {
    return IntStream.range(0, HOOKS.size())
        .filter(isUsed)
        .mapToObj(HOOKS::get)
        .max(Comparator.naturalOrder());
  }
}
