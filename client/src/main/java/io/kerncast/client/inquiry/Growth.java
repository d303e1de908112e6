package io.kerncast.client.inquiry;

import static java.util.stream.Collectors.toMap;

import io.kerncast.client.wire.Reply.Explanation.Fact;
import java.util.List;
import java.util.Map;

/** One of an explanation's counters, and by how much it has grown since an earlier explanation. */
public record Growth(String name, long total, long added, String meaning) {
  /**
   * Compares the counters of one kind of fact, whose text must be {@code name number [meaning]}.
   */
  public static List<Growth> of(String kind, List<Fact> earlier, List<Fact> later) {
    Map<String, Long> before =
        parse(kind, earlier).stream()
            .collect(toMap(Growth::name, Growth::total, (first, second) -> first));
    return parse(kind, later).stream()
        .map(
            now ->
                new Growth(
                    now.name,
                    now.total,
                    between(before.getOrDefault(now.name, 0L), now.total),
                    now.meaning))
        .toList();
  }

  /** The increase of a counter. One that has fallen is taken to have restarted from zero. */
  public static long between(long earlier, long later) {
    return later < earlier ? later : later - earlier;
  }

  private static List<Growth> parse(String kind, List<Fact> facts) {
    return facts.stream()
        .filter(fact -> fact.kind().equals(kind))
        .map(fact -> fact.text().split(" ", 3))
        .filter(words -> words.length > 1 && words[1].matches("[0-9]{1,18}"))
        .map(
            words ->
                new Growth(words[0], Long.parseLong(words[1]), 0, words.length > 2 ? words[2] : ""))
        .toList();
  }
}
