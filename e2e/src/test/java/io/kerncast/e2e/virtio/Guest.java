package io.kerncast.e2e.virtio;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.awaitility.Awaitility;

/**
 * An emulated machine on Linux 6.12, driven through a root shell on its serial port. Commands thus
 * add nothing to its NICs' counters, and still work when a test has broken the network.
 */
final class Guest implements AutoCloseable {
  /** Generous, since emulation on a busy machine is slow. */
  static final Duration TIMEOUT = Duration.ofMinutes(5);

  /** Emulation makes a JVM's optimising compiler and its verifier cost more than they are worth. */
  static final String JAVA_OPTIONS =
      "-XX:TieredStopAtLevel=1 -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
          + " -XX:+UseSerialGC -Xms128m -XX:MaxNewSize=96m -Xmn96m";

  private static final Pattern END_OF_COMMAND = Pattern.compile("\n=== status (\\d+)\n");

  private final RandomAccessFile input;
  private final ChildProcess machine;
  private int consumed;

  /** Boots one. QEMU runs on the host, and so sees only that namespace's devices. */
  Guest(Lab lab, Host host, String qemuOptions) {
    Path fifo = lab.file("");
    try {
      Files.delete(fifo);
      host.run("mkfifo", "--mode=600", fifo.toString());
      // Opening a FIFO for both reading and writing does not wait for the other end.
      input = lab.own(new RandomAccessFile(fifo.toFile(), "rw"));
    } catch (IOException e) {
      throw new LabException(e);
    }
    machine =
        host.start(
            "env",
            "GUEST_LINUX=6.12",
            "GUEST_QEMU_OPTIONS=" + qemuOptions,
            "sh",
            "-c",
            "exec .ci/guest/run bash <\"$0\"",
            fifo.toString());
    run("true");
  }

  /**
   * Runs lines of Bash and returns what they printed. The last one must succeed. All calls share
   * one shell, so variables and background jobs last.
   */
  String run(String script) {
    type("{ " + script + "\n} </dev/null 2>&1; printf '\\n=== status %d\\n' $?");
    Matcher end =
        Awaitility.await(script)
            .pollInSameThread()
            .pollDelay(Duration.ZERO)
            .pollInterval(Duration.ofMillis(20))
            .atMost(TIMEOUT)
            .until(this::findEndOfCommand, Optional::isPresent)
            .orElseThrow();
    String output = machine.output().substring(consumed, end.start()).strip();
    consumed = end.end();
    LabException.require(end.group(1).equals("0"), script + " failed in the guest:\n" + output);
    return output;
  }

  private Optional<Matcher> findEndOfCommand() {
    String output = machine.output();
    if (ProcessHandle.of(machine.pid()).isEmpty()) {
      throw new LabException("the guest has stopped:\n" + output.substring(consumed));
    }
    return Optional.of(END_OF_COMMAND.matcher(output)).filter(end -> end.find(consumed));
  }

  private void type(String line) {
    try {
      input.write((line + "\n").getBytes(UTF_8));
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  /** The text as one word of a script. */
  static String quote(String text) {
    return "'" + text.replace("'", "'\\''") + "'";
  }

  /** Stops the machine, and fails if its kernel has logged a bug or a warning. */
  @Override
  public void close() {
    type("exit 0");
    if (machine.awaitExit() != 0) {
      throw new LabException(machine.output().substring(consumed));
    }
  }
}
