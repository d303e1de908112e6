package io.kerncast.agent.subscriptions;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Words new refusals for the log, in a few lines for each namespace however many there are. */
public final class RefusalLog {
  private static final int LINES_PER_NAMESPACE = 10;

  private RefusalLog() {}

  public static List<String> linesFor(List<RefusedResource> added) {
    List<String> lines = new ArrayList<>();
    Map<String, Integer> counts = new TreeMap<>();
    for (RefusedResource refused : added) {
      if (counts.merge(refused.declared().namespace(), 1, Integer::sum) <= LINES_PER_NAMESPACE) {
        lines.add(refused.declared().label() + " is refused: " + refused.message());
      }
    }
    counts.forEach(
        (namespace, count) -> {
          if (count > LINES_PER_NAMESPACE) {
            lines.add(
                (count - LINES_PER_NAMESPACE)
                    + " more resources in namespace "
                    + namespace
                    + " are refused");
          }
        });
    return lines;
  }
}
