package io.kerncast.cli;

import io.kerncast.client.wire.Reply.TopicList;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(name = "topics", description = "Lists the topics on one node of a broker.")
final class Topics implements Callable<Integer> {
  @Mixin private final BrokerOption broker = new BrokerOption();

  @Override
  public Integer call() throws IOException {
    List<TopicList.Row> rows = new ArrayList<>();
    try (Connection connection = new Connection(broker.resolve())) {
      TopicList page;
      do {
        page = page(connection, rows.isEmpty() ? "" : rows.getLast().topic());
        rows.addAll(page.rows());
      } while (page.more() && !page.rows().isEmpty());
    }
    int width = Math.max(5, rows.stream().mapToInt(row -> row.topic().length()).max().orElse(0));
    String format = "%-" + width + "s   %-11s   %-6s   %s%n";
    System.out.printf(format, "TOPIC", "SUBSCRIBERS", "PATH", "PEERS");
    for (TopicList.Row row : rows) {
      System.out.printf(
          format,
          Connection.printable(row.topic()),
          row.subscribers(),
          Connection.printable(row.path()),
          row.peers());
    }
    return 0;
  }

  private static TopicList page(Connection connection, String after) throws IOException {
    // A request that was repeated may be answered twice.
    return connection.ask(
        new Request.Topics(after),
        reply ->
            reply instanceof TopicList list
                    && (list.rows().isEmpty()
                        || list.rows().getFirst().topic().compareTo(after) > 0)
                ? Optional.of(list)
                : Optional.empty());
  }
}
