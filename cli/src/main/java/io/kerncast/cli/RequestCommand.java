package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.KerncastClient;
import io.kerncast.client.Message;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code kerncast request} command. */
@Command(name = "request", description = "Sends a request, and prints the first reply.")
final class RequestCommand implements Callable<Integer> {
  /** More than a datagram holds, so the client refuses longer input rather than sending a part. */
  private static final int READ_LIMIT_BYTES = 65_536;

  @Parameters(
      index = "0",
      paramLabel = "TOPIC",
      description = "A name or @channel.",
      converter = TopicArgument.ToPublish.class)
  private String topic = "";

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "MESSAGE",
      description = "Default: all of standard input.")
  private @Nullable String message;

  @Option(
      names = "--timeout",
      paramLabel = "DURATION",
      converter = DurationArgument.class,
      description = "How long to wait for the reply. Default: 5s.")
  private Duration timeout = Duration.ofSeconds(5);

  @Mixin private final MessageFormat format = new MessageFormat();
  @Mixin private final BrokerOption broker = new BrokerOption();

  @Override
  public Integer call() throws IOException, InterruptedException {
    byte[] request =
        message != null ? message.getBytes(UTF_8) : System.in.readNBytes(READ_LIMIT_BYTES);
    // Whichever comes first: the reply, or a problem such as a closed broker port.
    CompletableFuture<Message> outcome = new CompletableFuture<>();
    try (KerncastClient client =
        KerncastClient.builder(broker.resolve())
            .onProblem(outcome::completeExceptionally)
            .connect()) {
      KerncastCommand.closeOnSignal(client);
      Message reply =
          client.request(topic, request, timeout).applyToEither(outcome, first -> first).get();
      format.write(topic, reply.payload(), new FileOutputStream(FileDescriptor.out));
      return 0;
    } catch (ExecutionException e) {
      throw KerncastCommand.causeOf(e);
    }
  }
}
