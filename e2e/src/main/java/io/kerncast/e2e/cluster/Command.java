package io.kerncast.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** A program to run, with its arguments and standard input. */
record Command(List<String> words, String input) {
  private static final Duration TIME_LIMIT = Duration.ofMinutes(10);

  /** What a finished program left behind. */
  record Result(int status, String out, String err) {}

  /** Each argument becomes one word, except that a list gives all of its own. */
  static Command of(Object... words) {
    return new Command(List.of(), "").with(words);
  }

  Command with(Object... more) {
    Stream<String> added =
        Arrays.stream(more)
            .flatMap(word -> word instanceof List<?> list ? list.stream() : Stream.of(word))
            .map(String::valueOf);
    return new Command(Stream.concat(words.stream(), added).toList(), input);
  }

  Command reading(String text) {
    return new Command(words, text);
  }

  /** Returns the standard output, or throws with all that the program said if it fails. */
  String run() {
    Result result = attempt();
    if (result.status() != 0) {
      throw new ClusterException(
          "%s ended with status %d:%n%s%s"
              .formatted(String.join(" ", words), result.status(), result.out(), result.err()));
    }
    return result.out().strip();
  }

  boolean succeeds() {
    return attempt().status() == 0;
  }

  Result attempt() {
    try {
      Process process = new ProcessBuilder(words).start();
      CompletableFuture<String> out = drain(process.getInputStream());
      CompletableFuture<String> err = drain(process.getErrorStream());
      try (var stdin = process.getOutputStream()) {
        stdin.write(input.getBytes(UTF_8));
      }
      if (!process.waitFor(TIME_LIMIT)) {
        process.destroyForcibly();
        throw new ClusterException(String.join(" ", words) + " did not end in time");
      }
      return new Result(process.exitValue(), out.join(), err.join());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new ClusterException("interrupted while running " + words.getFirst());
    }
  }

  private static CompletableFuture<String> drain(InputStream stream) {
    return CompletableFuture.supplyAsync(
        () -> {
          try (stream) {
            return new String(stream.readAllBytes(), UTF_8);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        },
        task -> Thread.ofPlatform().daemon().start(task));
  }
}
