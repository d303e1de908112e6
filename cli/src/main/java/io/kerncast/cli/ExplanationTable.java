package io.kerncast.cli;

import io.kerncast.client.inquiry.Growth;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import java.util.List;

/**
 * What {@code kerncast topics TOPIC} prints. The list of subscribers, which may be long, is last.
 */
final class ExplanationTable {
  private ExplanationTable() {}

  static ColumnTable of(CounterSamples<List<Fact>> samples) {
    ColumnTable table = new ColumnTable(2);
    List<Fact> facts = samples.later();
    List<String> listedLast = List.of(Fact.COUNT, Fact.DROP, Fact.SUBSCRIBER);
    facts.stream()
        .filter(fact -> !listedLast.contains(fact.kind()))
        .forEach(fact -> table.add(fact.kind(), fact.text()));
    for (Growth count : Growth.of(Fact.COUNT, samples.earlier(), facts)) {
      table.add(count.name(), totalAndRate(count, samples));
    }
    for (Growth drop : Growth.of(Fact.DROP, samples.earlier(), facts)) {
      table.add(
          "all topics", drop.name() + " " + totalAndRate(drop, samples) + ": " + drop.meaning());
    }
    facts.stream()
        .filter(fact -> fact.kind().equals(Fact.SUBSCRIBER))
        .forEach(fact -> table.add(fact.kind(), fact.text()));
    return table;
  }

  private static String totalAndRate(Growth count, CounterSamples<?> samples) {
    return count.total()
        + (samples.seconds() == 0
            ? ""
            : " (" + CounterSamples.format(samples.rate(count.added())) + "/s)");
  }
}
