package io.kerncast.agent.catalog;

import io.kerncast.agent.subscriptions.Declared;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;

/** Claims on things of one kind, where the oldest claim on each wins. */
final class Contest<K> {
  private final Map<K, List<Declared>> claims = new HashMap<>();

  void enter(K prize, Declared claimant) {
    List<Declared> rivals = claims.computeIfAbsent(prize, _ -> new ArrayList<>(1));
    int place = Collections.binarySearch(rivals, claimant, Declared.OLDEST_FIRST);
    rivals.add(place < 0 ? -place - 1 : place, claimant);
  }

  void leave(K prize, Declared claimant) {
    List<Declared> rivals = claims.get(prize);
    if (rivals != null && rivals.remove(claimant) && rivals.isEmpty()) {
      claims.remove(prize);
    }
  }

  Optional<Declared> winner(K prize) {
    return Optional.ofNullable(claims.get(prize)).map(List::getFirst);
  }

  Map<K, Declared> winners() {
    Map<K, Declared> winners = new HashMap<>();
    claims.forEach((prize, rivals) -> winners.put(prize, rivals.getFirst()));
    return winners;
  }

  /** Passes each loser with the one that it has lost to. */
  void forEachLoser(BiConsumer<Declared, Declared> action) {
    for (List<Declared> rivals : claims.values()) {
      for (int i = 1; i < rivals.size(); i++) {
        action.accept(rivals.get(i), rivals.getFirst());
      }
    }
  }
}
