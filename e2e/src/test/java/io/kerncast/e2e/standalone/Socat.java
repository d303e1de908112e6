package io.kerncast.e2e.standalone;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.kerncast.client.net.Endpoints;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Sends with socket options that Java does not have. */
final class Socat {
  static final String NO_CHECKSUM = "setsockopt-listen=1:11:i1";
  static final String IP_OPTIONS = "setsockopt-listen=0:4:x01010100";
  static final String IPV6_DESTINATION_OPTIONS = "setsockopt-listen=41:59:x0000010400000000";
  static final String BROADCAST = "broadcast";

  private Socat() {}

  /** UDP_SEGMENT: one send, cut into datagrams of this size as late as possible. */
  static String segments(int bytes) {
    return "setsockopt-listen=17:103:i" + bytes;
  }

  /** A source address and port that are not the sender's own. */
  static String forging(InetSocketAddress source) {
    return "ip-transparent,bind=" + Endpoints.format(source);
  }

  /** Sends datagrams of one size, but for the last, without a pause and so many with each call. */
  static void sendAll(Station from, InetSocketAddress to, List<String> datagrams, int perSend) {
    int bytes = datagrams.getFirst().length();
    try {
      Path file = Files.createTempFile("kerncast-", ".bin");
      try {
        Files.writeString(file, String.join("", datagrams), ISO_8859_1);
        from.host()
            .run(
                "socat",
                "-u",
                "-b",
                Integer.toString(bytes * perSend),
                "OPEN:" + file,
                "UDP-SENDTO:" + Endpoints.format(to) + "," + segments(bytes));
      } finally {
        Files.delete(file);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static void send(Station from, InetSocketAddress to, String option, String datagram) {
    from.host()
        .start("socat", "-u", "-", "UDP-SENDTO:" + Endpoints.format(to) + "," + option)
        .feed(datagram)
        .awaitSuccess();
  }
}
