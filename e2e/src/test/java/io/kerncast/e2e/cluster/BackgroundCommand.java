package io.kerncast.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A client command in the background: lines go to its input, and its output is collected. */
final class BackgroundCommand implements AutoCloseable {
  private final Process process;
  private final List<String> out = new CopyOnWriteArrayList<>();
  private final List<String> err = new CopyOnWriteArrayList<>();

  BackgroundCommand(Command command) throws IOException {
    process = new ProcessBuilder(command.words()).start();
    collect(process.inputReader(UTF_8), out);
    collect(process.errorReader(UTF_8), err);
  }

  void awaitNotice(String text) {
    await()
        .atMost(Duration.ofMinutes(1))
        .failFast(() -> assertThat(process.isAlive()).as("ended, saying %s", err).isTrue())
        .untilAsserted(() -> assertThat(err).anyMatch(line -> line.contains(text)));
  }

  void awaitLine(String regex, Duration limit) {
    await()
        .atMost(limit)
        .failFast(() -> assertThat(process.isAlive()).as("ended, saying %s", err).isTrue())
        .untilAsserted(() -> assertThat(out).anyMatch(line -> line.matches(regex)));
  }

  void awaitExactly(List<String> lines) {
    await().untilAsserted(() -> assertThat(out).as("having said %s", err).isEqualTo(lines));
  }

  List<String> lines() {
    return List.copyOf(out);
  }

  void awaitSuccess() throws InterruptedException {
    assertThat(process.waitFor(Duration.ofSeconds(30))).as("ended, saying %s", err).isTrue();
    assertThat(process.exitValue()).as("status, having said %s", err).isZero();
  }

  void awaitFailure(String text) throws InterruptedException {
    assertThat(process.waitFor(Duration.ofMinutes(1))).as("ended, saying %s", err).isTrue();
    assertThat(process.exitValue()).as("status, having said %s", err).isNotZero();
    await().untilAsserted(() -> assertThat(out + " " + err).contains(text));
  }

  void type(List<String> lines) throws IOException {
    process.getOutputStream().write((String.join("\n", lines) + "\n").getBytes(UTF_8));
    process.getOutputStream().flush();
  }

  @Override
  public void close() {
    process.descendants().forEach(ProcessHandle::destroy);
    process.destroy();
  }

  private static void collect(BufferedReader reader, List<String> lines) {
    Thread.ofPlatform()
        .daemon()
        .start(
            () -> {
              try {
                reader.lines().forEach(lines::add);
              } catch (UncheckedIOException closed) {
                // Destroying the process closes its streams under the reader.
              }
            });
  }
}
