package io.kerncast.lab;

import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** An agent's counters at one moment, or their growth between two moments. */
public record Counters(Map<String, Long> series) {
  private static final Pattern SERIES =
      Pattern.compile("^(kerncast_\\w+_total\\S*) (\\S+)$", Pattern.MULTILINE);

  public static Counters of(Agent agent) {
    return new Counters(
        SERIES
            .matcher(agent.metrics())
            .results()
            .collect(
                Collectors.toMap(
                    each -> each.group(1), each -> (long) Double.parseDouble(each.group(2)))));
  }

  public Counters since(Counters earlier) {
    Map<String, Long> growth = new HashMap<>(series);
    growth.replaceAll((name, count) -> count - earlier.series.getOrDefault(name, 0L));
    return new Counters(growth);
  }

  /** The counts above zero of a metric that has one label, by that label's value. */
  public Map<String, Long> byLabel(String metric) {
    Map<String, Long> counts = new TreeMap<>();
    series.forEach(
        (name, count) -> {
          if (name.startsWith(metric + "{") && count > 0) {
            counts.put(name.substring(name.indexOf('"') + 1, name.lastIndexOf('"')), count);
          }
        });
    return counts;
  }
}
