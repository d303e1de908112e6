package io.kerncast.cli;

import static io.kerncast.cli.CounterSamples.NO_VALUE;

import io.kerncast.client.wire.Reply.TopicList.Row;
import java.util.List;

/** What {@code kerncast topics} prints. */
final class TopicsTable {
  private static final Object[] HEADINGS = {
    "TOPIC", "SUBSCRIBERS", "PATH", "PEERS", "PUBLISHES/S", "COPIES/S", "DROPS/S", "DROPS", "WHY"
  };

  private TopicsTable() {}

  static ColumnTable of(List<TopicSummary> topics) {
    ColumnTable table = new ColumnTable(HEADINGS.length);
    table.add(HEADINGS);
    for (TopicSummary topic : topics) {
      Row row = topic.row();
      table.add(
          row.topic(),
          row.subscribers(),
          row.path(),
          row.peers(),
          CounterSamples.format(topic.publishRate()),
          CounterSamples.format(topic.copyRate()),
          CounterSamples.format(topic.dropRate()),
          row.traffic().map(traffic -> Long.toString(traffic.drops())).orElse(NO_VALUE),
          topic.why().isEmpty() ? NO_VALUE : String.join(",", topic.why()));
    }
    return table;
  }
}
