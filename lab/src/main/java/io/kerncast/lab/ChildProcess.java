package io.kerncast.lab;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** A child process and its captured output. It is killed on close, or when this JVM dies. */
public final class ChildProcess implements AutoCloseable {
  private static final Duration TIMEOUT = Duration.ofSeconds(60L * Lab.SLOWDOWN);

  /**
   * Starts every child. The parent-death signal is sent when the starting thread ends, so that
   * thread must outlive the children.
   */
  private static final ExecutorService PARENT =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().name("lab").daemon().factory());

  private final String name;
  private final Process process;
  private final StringBuilder output = new StringBuilder();
  private final Thread reader;

  ChildProcess(List<String> command) {
    name = String.join(" ", command);
    try {
      process = PARENT.submit(new ProcessBuilder(command).redirectErrorStream(true)::start).get();
    } catch (ExecutionException | InterruptedException e) {
      throw new LabException(e);
    }
    reader = Thread.ofPlatform().daemon().start(this::read);
  }

  private void read() {
    try (BufferedReader lines = process.inputReader(UTF_8)) {
      for (String line; (line = lines.readLine()) != null; ) {
        append(line);
      }
    } catch (IOException closed) {
      // The process has been destroyed.
    }
  }

  private synchronized void append(String line) {
    output.append(line).append('\n');
  }

  /** Standard output and standard error together. */
  public synchronized String output() {
    return output.toString();
  }

  public long pid() {
    return process.pid();
  }

  /** Writes the text to the process's standard input, and closes that. */
  public ChildProcess feed(String text) {
    try (OutputStream in = process.getOutputStream()) {
      in.write(text.getBytes(UTF_8));
    } catch (IOException e) {
      throw new LabException(e);
    }
    return this;
  }

  /** Waits for the condition, and fails with the output if the process ends first. */
  public ChildProcess await(String what, BooleanSupplier condition) {
    long end = System.nanoTime() + TIMEOUT.toNanos();
    while (true) {
      boolean over = !reader.isAlive() || System.nanoTime() > end;
      if (condition.getAsBoolean()) {
        return this;
      }
      if (over) {
        throw new LabException("waited in vain for " + what + " from " + name + ":\n" + output());
      }
      LockSupport.parkNanos(Duration.ofMillis(20L * Lab.SLOWDOWN).toNanos());
    }
  }

  public ChildProcess awaitOutput(String text) {
    return await("\"" + text + "\"", () -> output().contains(text));
  }

  /** Returns the exit status. */
  public int awaitExit() {
    try {
      if (!process.waitFor(TIMEOUT) || !reader.join(TIMEOUT)) {
        throw new LabException(name + " did not end:\n" + output());
      }
      return process.exitValue();
    } catch (InterruptedException e) {
      throw new LabException(e);
    }
  }

  /** Returns the output, or fails with it. */
  public String awaitSuccess() {
    if (awaitExit() != 0) {
      throw new LabException(name + " failed:\n" + output());
    }
    return output();
  }

  /** Sends a signal by its name, such as STOP. */
  public void signal(String signal) {
    new ChildProcess(List.of("sh", "-c", "kill -s \"$0\" \"$1\"", signal, Long.toString(pid())))
        .awaitSuccess();
  }

  @Override
  public void close() {
    process.toHandle().destroyForcibly();
    awaitExit();
  }
}
