package io.kerncast.cli;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.kerncast.client.ClientBuilder;
import io.kerncast.client.Handler;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.RefusedException;
import io.kerncast.client.Subscription;
import io.kerncast.client.inquiry.Inquirer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * What {@code sub} and {@code reply} share: their options, subscribing, and waiting for the end.
 */
final class Receiver {
  @Option(
      names = "--group",
      paramLabel = "NAME",
      description = "Join this queue group: each message goes to only one of its members.")
  private @Nullable String group;

  @Option(
      names = "--timeout",
      paramLabel = "DURATION",
      converter = DurationArgument.class,
      description = "Stop after this long; a failure if --count has not been reached.")
  private Duration timeout = DurationArgument.FOREVER;

  @Mixin final MessagePrinter printer = new MessagePrinter();
  @Mixin private final BrokerOption broker = new BrokerOption();

  private final WarningPrinter warnings;
  private volatile boolean ready;

  Receiver(WarningPrinter warnings) {
    this.warnings = warnings;
  }

  boolean joinsGroup() {
    return group != null;
  }

  /**
   * Passes the filters' messages to the handler until the printer ends the command, and returns the
   * exit status.
   *
   * @param listenPort where a Subscriber resource sends the messages, if the client does not ask
   *     the broker for them
   */
  int receive(
      List<String> filters,
      Handler handler,
      @Nullable Integer listenPort,
      Consumer<ClientBuilder> settings)
      throws IOException, InterruptedException {
    filters.forEach(filter -> WildcardHint.of(filter).ifPresent(warnings::print));
    InetSocketAddress address = broker.resolve();
    ClientBuilder builder =
        KerncastClient.builder(address)
            .onProblem(problem -> onProblem(problem, listenPort != null));
    settings.accept(builder);
    Optional.ofNullable(listenPort).ifPresent(builder::listen);
    try (KerncastClient client = builder.connect()) {
      KerncastCommand.closeOnSignal(client);
      List<CompletableFuture<Void>> granted = new ArrayList<>();
      for (String filter : new LinkedHashSet<>(filters)) {
        Subscription subscription =
            group == null
                ? client.subscribe(filter, handler)
                : client.subscribe(filter, group, handler);
        granted.add(
            subscription
                .ready()
                .orTimeout(Inquirer.GIVE_UP_AFTER.toNanos(), NANOSECONDS)
                .whenComplete((_, error) -> onAnswer(error, address)));
      }
      String announcement =
          listenPort == null
              ? "subscribed to " + String.join(" ", filters)
              : "listening on UDP port " + listenPort;
      var _ =
          CompletableFuture.allOf(granted.toArray(CompletableFuture<?>[]::new))
              .thenRun(() -> announce(announcement));
      return awaitStatus();
    }
  }

  private void onAnswer(@Nullable Throwable error, InetSocketAddress address) {
    if (error instanceof TimeoutException) {
      printer.status.completeExceptionally(Inquirer.silence(address));
    } else if (error != null && error.getCause() instanceof RefusedException refusal) {
      printer.status.completeExceptionally(refusal);
    }
  }

  void announce(String text) {
    ready = true;
    System.err.println(text);
  }

  private void onProblem(Exception problem, boolean listening) {
    if (problem instanceof RefusedException || !ready) {
      printer.status.completeExceptionally(problem);
    } else if (listening || !(problem instanceof PortUnreachableException)) {
      // A closed broker port needs no warning: the agent is restarting, and the kernel goes on
      // forwarding.
      warnings.print(String.valueOf(problem.getMessage()));
    }
  }

  int awaitStatus() throws IOException, InterruptedException {
    CompletableFuture<Integer> status = printer.status;
    try {
      try {
        return status.get(timeout.toNanos(), NANOSECONDS);
      } catch (TimeoutException e) {
        printer.timeOut(ready);
        return status.get();
      }
    } catch (ExecutionException e) {
      throw KerncastCommand.causeOf(e);
    }
  }
}
