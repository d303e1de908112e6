package io.kerncast.cli;

import io.kerncast.client.Gap;
import io.kerncast.client.Handler;
import io.kerncast.client.Message;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Prints the messages and gaps that {@code sub} receives, and decides when the command ends. */
final class MessagePrinter implements Handler {
  private static final int GAP_STATUS = 3;

  /** What a shell reports for a command that SIGPIPE has ended. */
  private static final int CLOSED_PIPE_STATUS = 141;

  @Option(
      names = "--count",
      paramLabel = "N",
      description = "Stop after N messages, those lost in gaps included.")
  private @Nullable Long count;

  @Mixin private final MessageFormat format = new MessageFormat();

  @Option(names = "--stop-on-gap", description = "Stop at the first gap in a stream.")
  private boolean stopOnGap;

  /** The exit status, or why the command fails. */
  final CompletableFuture<Integer> status = new CompletableFuture<>();

  private final OutputStream out = new FileOutputStream(FileDescriptor.out);

  private long seen;
  private boolean sawGap;

  synchronized void start() throws IOException {
    if (count != null && count < 0) {
      throw new IOException("--count must be 0 or more");
    }
    endIfCounted();
  }

  @Override
  public void onMessage(Message message) {
    print(message.topic(), message.payload());
  }

  synchronized void print(@Nullable String topic, ByteBuffer message) {
    if (status.isDone()) {
      return;
    }
    try {
      format.write(topic, message, out);
      seen++;
      endIfCounted();
    } catch (IOException e) {
      onWriteFailure(e);
    }
  }

  private void onWriteFailure(IOException e) {
    if ("Broken pipe".equals(e.getMessage())) {
      status.complete(CLOSED_PIPE_STATUS);
    } else {
      status.completeExceptionally(new IOException("cannot write: " + e.getMessage(), e));
    }
  }

  @Override
  public synchronized void onGap(Gap gap) {
    if (status.isDone()) {
      return;
    }
    System.err.println("kerncast sub: " + gap);
    try {
      format.write(gap, out);
    } catch (IOException e) {
      onWriteFailure(e);
    }
    sawGap = true;
    seen += Math.max(0, gap.messages());
    if (stopOnGap) {
      end();
    }
    endIfCounted();
  }

  private void endIfCounted() {
    if (count != null && seen >= count) {
      end();
    }
  }

  synchronized void timeOut(boolean subscribed) {
    if (count != null) {
      status.completeExceptionally(
          new IOException("timed out after " + seen + " of " + count + " messages"));
    } else if (!subscribed) {
      status.completeExceptionally(new IOException("timed out before the broker answered"));
    }
    end();
  }

  private void end() {
    status.complete(sawGap ? GAP_STATUS : 0);
  }
}
