package io.kerncast.cli;

import io.kerncast.client.inquiry.Growth;
import io.kerncast.client.wire.Reply.TopicList.Row;
import io.kerncast.client.wire.Reply.TopicList.Row.Traffic;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;

/**
 * One topic or filter of {@code kerncast topics}. A rate is a second's, and is empty if it was not
 * measured.
 *
 * @param why the causes that keep the topic off XDP
 */
record TopicSummary(
    Row row,
    OptionalDouble publishRate,
    OptionalDouble copyRate,
    OptionalDouble dropRate,
    List<String> why) {
  private static final Traffic NO_TRAFFIC = new Traffic(0, 0, 0, 0, Row.NONE);

  static List<TopicSummary> of(CounterSamples<List<Row>> samples) {
    Map<String, Traffic> earlier = new HashMap<>();
    samples.earlier().forEach(row -> row.traffic().ifPresent(t -> earlier.put(row.topic(), t)));
    return samples.later().stream()
        .map(row -> of(row, earlier.getOrDefault(row.topic(), NO_TRAFFIC), samples))
        .toList();
  }

  private static TopicSummary of(Row row, Traffic before, CounterSamples<?> samples) {
    Traffic now = row.traffic().orElse(null);
    if (now == null) {
      OptionalDouble none = OptionalDouble.empty();
      return new TopicSummary(row, none, none, none, List.of());
    }
    List<String> why = new ArrayList<>();
    if (!now.why().equals(Row.NONE)) {
      why.add(now.why());
    }
    // The route is in the kernel, but some publishes took the socket path, so the cause is at
    // their publisher.
    if (!row.path().equals("Socket") && Growth.between(before.bySocket(), now.bySocket()) > 0) {
      why.add("publisher");
    }
    return new TopicSummary(
        row,
        samples.rate(Growth.between(before.publishes(), now.publishes())),
        samples.rate(Growth.between(before.copies(), now.copies())),
        samples.rate(Growth.between(before.drops(), now.drops())),
        why);
  }
}
