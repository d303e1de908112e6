package io.kerncast.agent.targets;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.SequencedMap;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * The endpoints of groups whose port is closed, and which are skipped until it is open again. An
 * empty datagram probes each of them, since only an ICMP error can tell.
 */
public final class ClosedEndpoints {
  /** A host limits its ICMP errors, so it may leave one probe unanswered. */
  private static final int UNANSWERED_PROBES = 2;

  /** Each endpoint's probes since its latest error. The one probed longest ago comes first. */
  private final SequencedMap<InetSocketAddress, Integer> probes = new LinkedHashMap<>();

  private boolean changed;

  public boolean contains(InetSocketAddress endpoint) {
    return probes.containsKey(endpoint);
  }

  void onPortClosed(InetSocketAddress endpoint) {
    changed |= probes.put(endpoint, 0) == null;
  }

  /** Call every second. It probes one port of each host, which is as many as Linux answers. */
  void probe(Predicate<InetSocketAddress> isWanted, Consumer<InetSocketAddress> sendProbe) {
    changed |=
        probes
            .entrySet()
            .removeIf(
                each -> each.getValue() >= UNANSWERED_PROBES || !isWanted.test(each.getKey()));
    Set<InetAddress> probed = new HashSet<>();
    for (InetSocketAddress endpoint : List.copyOf(probes.keySet())) {
      if (probed.add(endpoint.getAddress())) {
        probes.putLast(endpoint, probes.getOrDefault(endpoint, 0) + 1);
        sendProbe.accept(endpoint);
      }
    }
  }

  /** Whether an endpoint has closed or opened since the last call. */
  boolean takeChanged() {
    boolean taken = changed;
    changed = false;
    return taken;
  }
}
