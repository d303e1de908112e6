package io.kerncast.edge;

import com.sun.management.UnixOperatingSystemMXBean;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.mqtt.MqttListener;
import java.lang.management.ManagementFactory;
import picocli.CommandLine.Option;

/** The command's options for limits, with their defaults and valid ranges. */
final class LimitOptions {
  private static final long HEAP_BYTES = Runtime.getRuntime().maxMemory();
  private static final int OTHER_FILES = 100;

  @Option(
      names = "--max-connections",
      paramLabel = "N",
      description = "Default: ${DEFAULT-VALUE}, or what the limit on open files allows.")
  private int connections = 20_000;

  @Option(
      names = "--max-packet-size",
      paramLabel = "BYTES",
      description = "The largest packet that a client may send. Default: ${DEFAULT-VALUE}.")
  private int packetBytes = 2 << 20;

  @Option(
      names = "--max-queued-messages",
      paramLabel = "N",
      description = "For each session, online or not. Default: ${DEFAULT-VALUE}.")
  private int queuedMessages = 50_000;

  @Option(
      names = "--max-queued-bytes",
      paramLabel = "BYTES",
      description = "For each session, online or not. Default: ${DEFAULT-VALUE}.")
  private long queuedBytes = 16 << 20;

  @Option(
      names = "--max-session-expiry",
      paramLabel = "SECONDS",
      description = "The longest that a session outlasts its connection. Default: 30 days.")
  private long sessionExpirySeconds = 30 * 86_400;

  @Option(
      names = "--memory",
      paramLabel = "BYTES",
      description =
          "For all queues, sessions, retained messages and incoming packets. Default: a quarter of"
              + " the container's or machine's memory, up to 512 MiB.")
  private long memoryBytes = Math.min(HEAP_BYTES / 12 * 5, 512 << 20);

  MqttLimits limits() {
    check("--max-connections", connections, 1, 1_000_000);
    // A stream carries 16 MiB, the edges' own header included.
    check("--max-packet-size", packetBytes, 128, 16_000_000);
    // Each queued message has a packet identifier, of which there are 65,535.
    check("--max-queued-messages", queuedMessages, 1, 65_000);
    check("--max-queued-bytes", queuedBytes, 1, 1L << 40);
    check("--max-session-expiry", sessionExpirySeconds, 0, 0xFFFF_FFFFL);
    check("--memory", memoryBytes, 1 << 20, HEAP_BYTES / 2);
    long files =
        ((UnixOperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean())
            .getMaxFileDescriptorCount();
    return new MqttLimits(
        Math.clamp(files - MqttListener.SPARE_SOCKETS - OTHER_FILES, 1, connections),
        packetBytes,
        queuedMessages,
        queuedBytes,
        sessionExpirySeconds,
        memoryBytes);
  }

  private static void check(String flag, long value, long min, long max) {
    if (value < min || value > max) {
      throw new IllegalArgumentException(flag + " must be from " + min + " to " + max);
    }
  }
}
