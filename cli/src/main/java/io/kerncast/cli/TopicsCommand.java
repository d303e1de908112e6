package io.kerncast.cli;

import io.kerncast.client.inquiry.Inquirer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** The {@code kerncast topics} command. */
@Command(
    name = "topics",
    description = "Lists the topics on one node of a broker, or explains one.")
final class TopicsCommand implements Callable<Integer> {
  private static final Duration MAX_INTERVAL = Duration.ofHours(1);

  @Parameters(
      arity = "0..1",
      paramLabel = "TOPIC",
      converter = TopicArgument.ToSubscribe.class,
      description =
          "A name, filter or @channel to explain. Its subscribers are listed if --broker is a loopback address.")
  private @Nullable String topic;

  @Option(
      names = "--interval",
      paramLabel = "DURATION",
      converter = DurationArgument.class,
      description = "How long to measure rates for; 0 for none. Default: 1s.")
  private Duration interval = Duration.ofSeconds(1);

  @Option(
      names = "--json",
      description = "Write each topic, or each fact about one, as a line of JSON.")
  private boolean json;

  @Mixin private final BrokerOption broker = new BrokerOption();

  @Spec private @Nullable CommandSpec spec;

  @Override
  public Integer call() throws IOException, InterruptedException {
    if (interval.compareTo(MAX_INTERVAL) > 0) {
      throw new ParameterException(
          Objects.requireNonNull(spec).commandLine(), "--interval must be from 0 to 1h");
    }

    InetSocketAddress at = broker.resolve();
    String name = topic;
    List<String> lines;
    if (name == null) {
      List<TopicSummary> topics =
          TopicSummary.of(CounterSamples.take(() -> ask(at, Inquirer::topics), interval));
      lines = json ? TopicsJson.ofTopics(topics) : TopicsTable.of(topics).lines();
    } else {
      WildcardHint.of(name).ifPresent(new WarningPrinter("topics")::print);
      var facts = CounterSamples.take(() -> ask(at, it -> it.explain(name)), interval);
      lines = json ? TopicsJson.ofExplanation(facts) : ExplanationTable.of(facts).lines();
    }
    lines.forEach(System.out::println);
    return 0;
  }

  private interface Query<T> {
    T of(Inquirer inquirer) throws IOException;
  }

  /** Uses a new socket for each sample, so that a late answer to one is not taken for the next. */
  private static <T> T ask(InetSocketAddress broker, Query<T> query) throws IOException {
    try (Inquirer inquirer = new Inquirer(broker)) {
      return query.of(inquirer);
    }
  }
}
