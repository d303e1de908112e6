package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.Message;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code kerncast reply} command. */
@Command(name = "reply", description = "Answers requests, and prints each one.")
final class ReplyCommand implements Callable<Integer> {
  @Parameters(
      index = "0",
      paramLabel = "FILTER",
      description = "A name, a filter with + or #, or @channel.",
      converter = TopicArgument.ToSubscribe.class)
  private String filter = "";

  @Parameters(index = "1", arity = "0..1", paramLabel = "MESSAGE", description = "The answer.")
  private @Nullable String answer;

  @Option(names = "--echo", description = "Answer with the request itself.")
  private boolean echo;

  private final WarningPrinter warnings = new WarningPrinter("reply");
  @Mixin private final Receiver receiver = new Receiver(warnings);

  @Override
  public Integer call() throws IOException, InterruptedException {
    if (echo == (answer != null)) {
      throw new IOException("give either a MESSAGE or --echo");
    }
    receiver.printer.start();
    return receiver.receive(List.of(filter), this::onMessage, null, _ -> {});
  }

  private void onMessage(Message message) {
    if (!message.isRequest()) {
      warnings.print(
          "ignoring what is published on " + message.topic() + " without being a request");
    } else if (!receiver.printer.status.isDone()) {
      try {
        message.reply(answer == null ? message.bytes() : answer.getBytes(UTF_8));
        // Printing comes last, since it may end the command.
        receiver.printer.onMessage(message);
      } catch (IllegalArgumentException | UncheckedIOException e) {
        warnings.print("cannot answer on " + message.topic() + ": " + e.getMessage());
      }
    }
  }
}
