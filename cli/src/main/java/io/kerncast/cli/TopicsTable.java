package io.kerncast.cli;

import static io.kerncast.cli.CounterSamples.NO_VALUE;

import io.kerncast.client.inquiry.Growth;
import io.kerncast.client.wire.Reply.TopicList.Row;
import io.kerncast.client.wire.Reply.TopicList.Row.Traffic;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What {@code kerncast topics} prints. */
final class TopicsTable {
  private static final Object[] HEADINGS = {
    "TOPIC", "SUBSCRIBERS", "PATH", "PEERS", "PUBLISHES/S", "COPIES/S", "DROPS/S", "DROPS", "WHY"
  };

  private static final Traffic NO_TRAFFIC = new Traffic(0, 0, 0, 0, Row.NONE);

  private TopicsTable() {}

  static ColumnTable of(CounterSamples<List<Row>> samples) {
    Map<String, Traffic> earlier = new HashMap<>();
    samples.earlier().forEach(row -> row.traffic().ifPresent(t -> earlier.put(row.topic(), t)));
    ColumnTable table = new ColumnTable(HEADINGS.length);
    table.add(HEADINGS);
    for (Row row : samples.later()) {
      Traffic now = row.traffic().orElse(null);
      Traffic before = earlier.getOrDefault(row.topic(), NO_TRAFFIC);
      if (now == null) {
        table.add(
            row.topic(),
            row.subscribers(),
            row.path(),
            row.peers(),
            NO_VALUE,
            NO_VALUE,
            NO_VALUE,
            NO_VALUE,
            NO_VALUE);
        continue;
      }
      // The route is in the kernel, but some publishes took the socket path, so the cause is at
      // their publisher.
      boolean bypassed =
          !row.path().equals("Socket") && Growth.between(before.bySocket(), now.bySocket()) > 0;
      table.add(
          row.topic(),
          row.subscribers(),
          row.path(),
          row.peers(),
          samples.rate(Growth.between(before.publishes(), now.publishes())),
          samples.rate(Growth.between(before.copies(), now.copies())),
          samples.rate(Growth.between(before.drops(), now.drops())),
          now.drops(),
          !bypassed
              ? now.why()
              : now.why().equals(Row.NONE) ? "publisher" : now.why() + ",publisher");
    }
    return table;
  }
}
