package io.kerncast.cli;

import com.fasterxml.jackson.core.JsonGenerator;
import io.kerncast.client.inquiry.Growth;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import io.kerncast.client.wire.Reply.TopicList.Row;
import io.kerncast.client.wire.Reply.TopicList.Row.Traffic;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;

/** What {@code kerncast topics --json} prints. A number that is not known is left out. */
final class TopicsJson {
  private static final List<String> COUNTERS = List.of(Fact.COUNT, Fact.DROP);

  private TopicsJson() {}

  static List<String> ofTopics(List<TopicSummary> topics) {
    return topics.stream().map(topic -> JsonLine.of(json -> write(topic, json))).toList();
  }

  private static void write(TopicSummary topic, JsonGenerator json) throws IOException {
    Row row = topic.row();
    json.writeStringField("topic", row.topic());
    json.writeNumberField("subscribers", row.subscribers());
    json.writeStringField("path", row.path().equals(Row.NONE) ? null : row.path());
    json.writeNumberField("peers", row.peers());
    Traffic traffic = row.traffic().orElse(null);
    if (traffic != null) {
      json.writeNumberField("publishes", traffic.publishes());
      json.writeNumberField("copies", traffic.copies());
      json.writeNumberField("drops", traffic.drops());
    }
    writeRate("publishesPerSecond", topic.publishRate(), json);
    writeRate("copiesPerSecond", topic.copyRate(), json);
    writeRate("dropsPerSecond", topic.dropRate(), json);
    json.writeFieldName("why");
    json.writeArray(topic.why().toArray(String[]::new), 0, topic.why().size());
  }

  static List<String> ofExplanation(CounterSamples<List<Fact>> samples) {
    List<String> lines = new ArrayList<>();
    for (Fact fact : samples.later()) {
      if (!COUNTERS.contains(fact.kind())) {
        lines.add(
            JsonLine.of(
                json -> {
                  json.writeStringField("kind", fact.kind());
                  json.writeStringField("text", fact.text());
                }));
      }
    }
    for (String kind : COUNTERS) {
      for (Growth counter : Growth.of(kind, samples.earlier(), samples.later())) {
        lines.add(
            JsonLine.of(
                json -> {
                  json.writeStringField("kind", kind);
                  json.writeStringField("name", counter.name());
                  json.writeNumberField("total", counter.total());
                  writeRate("perSecond", samples.rate(counter.added()), json);
                  if (!counter.meaning().isEmpty()) {
                    json.writeStringField("text", counter.meaning());
                  }
                }));
      }
    }
    return lines;
  }

  private static void writeRate(String name, OptionalDouble rate, JsonGenerator json)
      throws IOException {
    if (rate.isPresent()) {
      json.writeNumberField(name, rate.getAsDouble());
    }
  }
}
