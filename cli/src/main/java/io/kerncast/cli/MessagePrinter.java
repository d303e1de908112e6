package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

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

  @Option(names = "--no-newline", description = "Write no LF after a message.")
  private boolean noNewline;

  @Option(names = "--show-topic", description = "Write the topic and a space before a message.")
  private boolean showTopic;

  @Option(names = "--stop-on-gap", description = "Stop at the first gap in a stream.")
  private boolean stopOnGap;

  /** The exit status, or why the command fails. */
  final CompletableFuture<Integer> status = new CompletableFuture<>();

  private final OutputStream out = new FileOutputStream(FileDescriptor.out);
  private ByteBuffer line = ByteBuffer.allocate(0);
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
    print(showTopic ? message.topic() + " " : "", message.payload());
  }

  synchronized void print(String prefix, ByteBuffer message) {
    if (status.isDone()) {
      return;
    }
    byte[] head = prefix.getBytes(UTF_8);
    int size = head.length + message.remaining() + 1;
    line = size > line.capacity() ? ByteBuffer.allocate(size) : line.clear();
    line.put(head).put(message).put((byte) '\n');
    try {
      out.write(line.array(), 0, noNewline ? size - 1 : size);
      seen++;
      endIfCounted();
    } catch (IOException e) {
      if ("Broken pipe".equals(e.getMessage())) {
        status.complete(CLOSED_PIPE_STATUS);
      } else {
        status.completeExceptionally(new IOException("cannot write: " + e.getMessage(), e));
      }
    }
  }

  @Override
  public synchronized void onGap(Gap gap) {
    if (status.isDone()) {
      return;
    }
    System.err.println("kerncast sub: " + gap);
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
