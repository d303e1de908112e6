package io.kerncast.cli;

import io.kerncast.client.inquiry.Inquirer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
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
  private static final int MAX_INTERVAL_SECONDS = 3600;

  @Parameters(
      arity = "0..1",
      paramLabel = "TOPIC",
      converter = TopicArgument.ToSubscribe.class,
      description =
          "A name, filter or @channel to explain. Its subscribers are listed if --broker is a loopback address.")
  private @Nullable String topic;

  @Option(
      names = "--interval",
      paramLabel = "SECONDS",
      description = "How long to measure rates for; 0 for none. Default: 1.")
  private double intervalSeconds = 1;

  @Mixin private final BrokerOption broker = new BrokerOption();

  @Spec private @Nullable CommandSpec spec;

  @Override
  public Integer call() throws IOException, InterruptedException {
    if (!(intervalSeconds >= 0 && intervalSeconds <= MAX_INTERVAL_SECONDS)) {
      throw new ParameterException(
          Objects.requireNonNull(spec).commandLine(),
          "--interval must be from 0 to " + MAX_INTERVAL_SECONDS + " seconds");
    }
    Duration interval = Duration.ofNanos((long) (intervalSeconds * 1e9));
    InetSocketAddress at = broker.resolve();
    String name = topic;
    ColumnTable table =
        name == null
            ? TopicsTable.of(CounterSamples.take(() -> ask(at, Inquirer::topics), interval))
            : ExplanationTable.of(
                CounterSamples.take(() -> ask(at, it -> it.explain(name)), interval));
    table.lines().forEach(System.out::println);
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
